// Whether an item of `forEach` and a round of `repeat` cost the same in a loop that is ten times as long.
import {tsImport} from 'tsx/esm/api';
import {needs} from '../../tests/helpers/stores.js';
import {inOwnProcess, median, printTable, verdict} from '../harness.js';

const {stores} = await tsImport('../../tests/suite/harness/stores.ts', import.meta.url);

const sizes = {items: [1000, 10_000], rounds: [100, 1000]};
const units = {time: 'µs', commands: 'commands', bytes: 'bytes'};

async function measure(entry, server, loop, count) {
	const runs = [];
	for (let run = 0; run < 3; run++) {
		const place = JSON.stringify((await server?.newPlace()) ?? {});
		runs.push(await inOwnProcess('loops/measure.js', entry, place, loop, count));
	}

	return Object.fromEntries(Object.keys(runs[0]).map(kind => [kind, median(runs.map(run => run[kind])) / count]));
}

function compare(short, long) {
	const format = value => value.toFixed(value < 100 ? 1 : 0);
	return short === undefined
		? ''
		: `${format(short)} → ${format(long)}, ${(long / short).toFixed(2)} ${verdict(long <= 2 * short)}`;
}

async function rowsOf(name, entry, server) {
	const rows = [];
	for (const [loop, [few, many]] of Object.entries(sizes)) {
		const [short, long] = [await measure(entry, server, loop, few), await measure(entry, server, loop, many)];
		const costs = Object.entries(units).map(([kind, unit]) => [`${unit} each`, compare(short[kind], long[kind])]);
		rows.push({Where: name, Loop: `${few} → ${many} ${loop}`, ...Object.fromEntries(costs)});
	}

	return rows;
}

export default async function loops() {
	const rows = await rowsOf('in process', 'chainbus');
	for (const store of stores.filter(({id}) => needs[id].isThere())) {
		const server = await store.start();
		try {
			rows.push(...(await rowsOf(store.name, store.specifier, server)));
		} finally {
			await server.dispose();
		}
	}

	printTable('Loops: the cost of each item or round, and its ratio, which should be at most 2', rows);
}
