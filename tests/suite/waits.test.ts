import {playCase, sharedTimeCases} from '../helpers/shared-time.js';
import {checkCase} from '../helpers/shared-work.js';
import {onEveryExecutor} from './harness/index.js';

for (const title of Object.keys(sharedTimeCases())) {
	onEveryExecutor(title, async (t, start) => {
		const lines = [];
		const expected = sharedTimeCases(line => void lines.push(line))[title];
		const {bus, pass, rest} = await start(bus => bus.work('e', expected.work), {hasClock: true, concurrency: 1});
		const outcome = await playCase(t, expected, {bus, event: 'e', lines, pass, rest: () => rest('e', 'id')});
		checkCase(t, expected, outcome, lines);
	});
}
