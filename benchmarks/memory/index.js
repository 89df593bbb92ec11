import {inOwnProcess, printTable, verdict} from '../harness.js';

const rows = [
	['a million short-lived event names', 'names', 1e6],
	['a million short-lived groups', 'groups', 1e6],
	['a million waiters', 'waiters', 1e6],
	['soak: five million runs', 'soak', 5e6],
];

export default async function memory() {
	const table = [];
	for (const [title, name, total] of rows) {
		const {
			heaps: [start, ...later],
			counts,
		} = await inOwnProcess('memory/measure.js', name, total);
		const growth = later.map(heap => (heap - start) / 1e6);
		table.push({
			Work: title,
			'Heap growth after each fifth, MB': growth.map(megabytes => megabytes.toFixed(1)).join(', '),
			Aim: `5 MB ${verdict(Math.max(...growth) <= 5)}`,
			Counted: Object.entries(counts)
				.map(([key, count]) => `${count} ${key}`)
				.join(', '),
		});
	}

	printTable('Memory: the heap after collection', table);
}
