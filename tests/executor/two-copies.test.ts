import {mkdtempSync, rmSync, symlinkSync} from 'node:fs';
import {tmpdir} from 'node:os';
import path from 'node:path';
import {pathToFileURL} from 'node:url';
import test from 'ava';
import * as ours from 'chainbus';
import * as ourQueue from 'chainbus/bullmq';
import {build} from 'esbuild';

const directory = mkdtempSync(path.join(tmpdir(), 'chainbus-copy-'));
symlinkSync(path.resolve('node_modules'), path.join(directory, 'node_modules'));
await build({
	stdin: {contents: "export * from 'chainbus'; export * from 'chainbus/bullmq';", resolveDir: process.cwd()},
	external: ['bullmq', 'ioredis', 'debug'],
	bundle: true,
	format: 'esm',
	platform: 'node',
	outfile: path.join(directory, 'copy.mjs'),
});
const theirs = await import(pathToFileURL(path.join(directory, 'copy.mjs')).href);
test.after.always(() => rmSync(directory, {recursive: true}));

const twoCopies = {instanceOf: TypeError, message: /same copy of chainbus.*another copy/};
const step = {name: 'double', func: number => number * 2};

// No test here needs a Redis, so this names a socket that does not exist.
const address = {connection: {path: path.join(directory, 'none.sock')}, queue: 'test'};

const executors = {Executor: () => new theirs.Executor(), QueueExecutor: () => new theirs.QueueExecutor(address)};
for (const [name, create] of Object.entries(executors)) {
	test(`a bus with another copy's ${name} refuses a subscriber`, t => {
		const bus = new ours.ChainEventEmitter({executor: create()});
		t.throws(() => bus.subscribe('e', step), twoCopies);
	});

	test(`Work with another copy's ${name} and a subscriber are refused in either order`, t => {
		const [first, second] = [new ours.ChainEventEmitter(), new ours.ChainEventEmitter()];
		first.work('e', step, {executor: create()});
		t.throws(() => first.subscribe('e', step), twoCopies);
		second.subscribe('e', step);
		t.throws(() => second.work('e', step, {executor: create()}), twoCopies);
		t.is(second.getWork('e'), undefined);
	});
}

test("a bus with another copy's QueueExecutor refuses to expose an event", t => {
	const bus = new ours.ChainEventEmitter({executor: executors.QueueExecutor()});
	t.throws(() => bus.expose('e'), twoCopies);
});

test("another copy's Executor runs plain Work, and its own steps", async t => {
	const bus = new ours.ChainEventEmitter({executor: new theirs.Executor()});
	bus.work('e', [theirs.sleep('nap', 1), step]);
	t.is(await bus.emitAsync('e', 2), 4);
});

const foreignWork = {
	sleep: () => theirs.sleep('nap', 1),
	receive: () => theirs.receive('m'),
	parallel: () => theirs.parallel('both', [step]),
	sequence: () => theirs.sequence().step(step),
	'spread step': () => ({...theirs.receive('m'), retry: 1}),
	'sleep in a branch': () => ours.parallel('both', [theirs.sleep('nap', 1)]),
};

for (const [name, create] of Object.entries(foreignWork)) {
	test(`another copy's ${name} is refused before any step runs`, async t => {
		const work = [{name: 'first', func: () => t.fail()}, create()];
		const bus = new ours.ChainEventEmitter();
		t.throws(() => bus.work('e', work), twoCopies);
		t.throws(() => bus.subscribe('e', work, {name: 's'}), twoCopies);
		await t.throwsAsync(new ours.Executor().submit(work), twoCopies);
	});
}

test("a worker refuses another copy's bus that has a subscriber", async t => {
	const bus = new theirs.ChainEventEmitter();
	bus.subscribe('e', step);
	await t.throwsAsync(ourQueue.startWorker(bus, address), twoCopies);
});

test("a worker refuses another copy's bus whose Work sleeps", async t => {
	const bus = new theirs.ChainEventEmitter();
	bus.work('e', theirs.sleep('nap', 1));
	await t.throwsAsync(ourQueue.startWorker(bus, address), twoCopies);
});

test("a worker refuses a bus with another copy's executor", async t => {
	const bus = new ours.ChainEventEmitter({executor: executors.QueueExecutor()});
	await t.throwsAsync(ourQueue.startWorker(bus, address), twoCopies);
});

test("a bus that was given to another copy's worker refuses later subscribers and waits", async t => {
	const bus = new theirs.ChainEventEmitter();
	const worker = await ourQueue.startWorker(bus, {...address, connectTimeout: 10, logger: {error() {}}});
	t.teardown(() => worker.close());
	t.notThrows(() => bus.work('plain', step));
	t.throws(() => bus.subscribe('e', step), twoCopies);
	t.throws(() => bus.work('e', theirs.receive('m')), twoCopies);
});
