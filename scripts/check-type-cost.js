// Holds the work that tsc does for each event of a large map. Instantiations are counted, as time would depend on the machine.
import {measure} from '../benchmarks/types/measure.js';
import {programsFor} from '../benchmarks/types/programs.js';

/** The most instantiations for each event, for one use of each kind of signature. A cost that grows with the map soon passes it. */
const budgets = {
	'on and emit': 400,
	'on and emit, dotted names': 400,
	'on with when': 250,
	emitAsync: 400,
	work: 500,
	'subscribe with a key': 350,
	limit: 150,
	waitFor: 150,
	off: 10,
};

for (const [use, budget] of Object.entries(budgets)) {
	for (const count of [300, 1000]) {
		const {instantiations} = await measure(programsFor(use, count).ours);
		const each = Math.round(instantiations / count);
		console.log(`${use}, ${count} events: ${each} instantiations for each, of at most ${budget}`);
		if (each > budget) {
			process.exitCode = 1;
		}
	}
}
