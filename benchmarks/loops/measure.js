// Runs one job of a loop, with its caller and its worker in this process, and prints what it cost.
import assert from 'node:assert/strict';
import {ChainEventEmitter, forEach, repeat} from 'chainbus';
import {counters} from './traffic.js';

const [specifier, place, loop, size] = process.argv.slice(2);
const readTraffic = counters[specifier]();

/** Long enough for the job to leave its worker in each round. */
const delay = 10;

const add = {name: 'add', func: n => n + 1};
const loops = {
	items: count => forEach('items', () => Array.from({length: count}, () => 0), {...add, undo() {}}),
	rounds: count => repeat('rounds', add, {until: n => n === count, delay}),
};

const {QueueExecutor, startWorker} = await import(specifier);
const address = {...JSON.parse(place), queue: 'bench'};
const executor = QueueExecutor && new QueueExecutor(address);
const bus = new ChainEventEmitter({executor});
bus.work('warm up', loops[loop](loop === 'items' ? 1000 : 20));
bus.work('measured', loops[loop](Number(size)));
const worker = await startWorker?.(bus, address);
await bus.emitAsync('warm up', 0);

const before = readTraffic();
const start = performance.now();
const result = await bus.emitAsync('measured', 0);
const elapsed = performance.now() - start - (loop === 'rounds' ? (Number(size) - 1) * delay : 0);
const traffic = Object.entries(readTraffic()).map(([kind, total]) => [kind, total - before[kind]]);
assert.equal(loop === 'items' ? result.length : result, Number(size));

await worker?.close();
await executor?.close();
console.log(JSON.stringify({time: elapsed * 1000, ...Object.fromEntries(traffic)}));
