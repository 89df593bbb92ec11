// Keeps `callers` submissions in flight, checks every result, and prints the jobs a second and the time that one takes.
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

let durations;

async function run(count) {
	durations = [];
	let left = count;
	const started = performance.now();
	await Promise.all(
		Array.from({length: Math.min(callers, count)}, async () => {
			while (left > 0) {
				const [input, submitted] = [left--, performance.now()];
				assert.equal((await submit({count: input})).count, input + (stepCounts[event] ?? 1));
				durations.push(performance.now() - submitted);
			}
		}),
	);
	return (count * 1000) / (performance.now() - started);
}

await run(total / 4);
const client = new Redis({...connection, connectionName: 'observer'});
const running = run(total);
const connections = (await client.client('LIST')).trim().split('\n').length - 1;
const perSecond = await running;
durations.sort((a, b) => a - b);
const [typical, slow] = [0.5, 0.99].map(share => durations[Math.floor(durations.length * share)]);
console.log(JSON.stringify({perSecond, typical, slow, connections, warnings}));
client.disconnect();
await close();
