// Keeps `callers` submissions in flight, checks every result, and prints the jobs a second.
import assert from 'node:assert/strict';
import {Queue, QueueEvents} from 'bullmq';
import {QueueExecutor} from 'chainbus/bullmq';
import {Redis} from 'ioredis';
import {createBus, stepCounts} from './bus.js';

const {isBare, connection, queue, event, callers, total} = JSON.parse(process.argv[2]);
let warnings = 0;
process.on('warning', () => warnings++);

async function bare() {
	// By default QueueEvents skips what happened before its first read, and a caller whose job ended then waits forever.
	const [jobs, events] = [new Queue(queue, {connection}), new QueueEvents(queue, {connection, lastEventId: '0-0'})];
	jobs.setMaxListeners(0);
	await events.waitUntilReady();
	return {
		submit: async data => (await jobs.add(event, data, {removeOnComplete: {age: 3600}})).waitUntilFinished(events),
		close: () => Promise.all([jobs.close(), events.close()]),
	};
}

function ours() {
	const executor = new QueueExecutor({connection, queue});
	const bus = createBus({executor});
	return {submit: data => bus.emitAsync(event, data), close: () => executor.close()};
}

const {submit, close} = isBare ? await bare() : ours();

async function run(count) {
	let left = count;
	const started = performance.now();
	await Promise.all(Array.from({length: Math.min(callers, count)}, async () => {
		while (left > 0) {
			const input = left--;
			assert.equal((await submit({count: input})).count, input + (stepCounts[event] ?? 1));
		}
	}));
	return count * 1000 / (performance.now() - started);
}

await run(total / 4);
const client = new Redis({...connection, connectionName: 'observer'});
const running = run(total);
const connections = (await client.client('LIST')).trim().split('\n').length - 1;
console.log(JSON.stringify({perSecond: await running, connections, warnings}));
client.disconnect();
await close();
