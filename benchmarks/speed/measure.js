// Hosts one contender. Asked to run for some milliseconds, it answers with the time of an operation, in nanoseconds.
import assert from 'node:assert/strict';
import {readSync, writeSync} from 'node:fs';
import {contenders} from './contenders.js';
import {newTally} from './handlers.js';

const {mode, operation, settle} = contenders[process.argv[2]]();
const batchSize = 1000;

const loops = {
	sync(data) {
		for (let index = 0; index < batchSize; index++) {
			operation(data);
		}
	},
	async serial(data) {
		for (let index = 0; index < batchSize; index++) {
			await operation(data);
		}
	},
	overlapping: data => Promise.all(Array.from({length: batchSize}, () => operation(data))),
};

async function sample(milliseconds) {
	const tally = newTally();
	const started = performance.now();
	let count = 0;
	while (performance.now() - started < milliseconds) {
		await loops[mode](tally);
		await settle?.();
		count += batchSize;
	}

	const elapsed = performance.now() - started;
	assert.deepEqual(
		tally,
		{a: count, b: count, c: count, d: count, e: count},
		'Every function runs once in every operation',
	);
	return (elapsed * 1e6) / count;
}

// Plain reads and writes: a stream or an IPC channel would use node:events too, and slow that contender's shared code.
const request = Buffer.alloc(16);
for (let length = readSync(0, request); length > 0; length = readSync(0, request)) {
	writeSync(1, `${await sample(Number(request.toString('utf8', 0, length)))}\n`);
}
