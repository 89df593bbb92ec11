import {execFile} from 'node:child_process';
import os from 'node:os';
import {fileURLToPath} from 'node:url';
import {promisify} from 'node:util';

export const median = values => values.toSorted((a, b) => a - b)[Math.floor(values.length / 2)];

export const machine = () => `Node ${process.version}, ${os.cpus()[0].model}, ${os.availableParallelism()} cores`;

/** Runs a benchmark file in a process of its own, so that no contender shapes another's compiled code, and parses what it prints. */
export async function inOwnProcess(file, ...parameters) {
	const {stdout} = await promisify(execFile)(process.execPath, [
		'--expose-gc',
		fileURLToPath(new URL(file, import.meta.url)),
		...parameters.map(String),
	]);
	return JSON.parse(stdout);
}

/** The heap in use, in bytes, once garbage has been collected. */
export async function settledHeap() {
	for (let pass = 0; pass < 3; pass++) {
		await new Promise(resolve => {
			setImmediate(resolve);
		});
		globalThis.gc();
	}

	return process.memoryUsage().heapUsed;
}

export const verdict = isMet => (isMet ? 'met' : 'SHORT');

export function printTable(title, rows) {
	const table = [Object.keys(rows[0]), ...rows.map(row => Object.values(row).map(String))];
	const widths = table[0].map((_, column) => Math.max(...table.map(row => row[column].length)));
	const lines = table.map(row => `| ${row.map((cell, column) => cell.padEnd(widths[column])).join(' | ')} |`);
	lines.splice(1, 0, `|${widths.map(width => '-'.repeat(width + 2)).join('|')}|`);
	console.log(`\n${title}\n\n${lines.join('\n')}`);
}
