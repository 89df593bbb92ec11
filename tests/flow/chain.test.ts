import {once} from 'node:events';
import {createServer} from 'node:http';
import test from 'ava';
import {Chain} from 'chainbus/flow';
import {fakeClock, flush, gate, never, throwing} from '../helpers/index.js';

const boom = new Error('boom');

function recorded(chain, names = ['run', 'complete', 'cancel', 'fail']) {
	const events = [];
	for (const name of names) {
		chain.on(name, ({lastTaskIndex, error}) => events.push([name, lastTaskIndex, error?.message].join(' ').trim()));
	}

	return events;
}

test('a chain runs its tasks in order, and can run again with another context', async t => {
	const chain = new Chain({step: 1})
		.add((previous, {ctx}) => previous + ctx.step)
		.add(async (previous, controller) => previous * controller.chain.ctx.step)
		.add(() => {});
	const events = recorded(chain);
	t.deepEqual([await chain.run(1), await chain.run(1, {step: 10}), await new Chain().run('empty')], [2, 110, 'empty']);
	t.like(chain, {ctx: {step: 1}, isRunning: false, completedSuccessfully: true, returnValue: 110});
	t.deepEqual([chain.tasks.length, events], [3, ['run -1', 'complete 2', 'run -1', 'complete 2']]);
});

test('a chain without a context has an empty one of its own, which outlasts its runs', async t => {
	const chain = new Chain().add((previous, {ctx}) => {
		ctx.runs = (ctx.runs ?? 0) + 1;
	});
	t.deepEqual(chain.ctx, {});
	await chain.run();
	await chain.run();
	t.deepEqual([chain.ctx, new Chain().ctx, new Chain(null).ctx], [{runs: 2}, {}, null]);
});

test('one run at a time, and cancel resolves once it is over', async t => {
	const chain = new Chain().add(never).add(throwing(boom));
	const events = recorded(chain);
	await chain.cancel();
	const result = chain.run();
	await t.throwsAsync(chain.run(), {message: /already running/});
	const finished = chain.waitForChainToFinish();
	await chain.cancel();
	t.like(chain, {isRunning: false, completedSuccessfully: false});
	t.deepEqual([await result, await finished, events], [null, undefined, ['run -1', 'cancel 0', 'fail 0']]);
});

test('a failure rejects, unless an error listener takes it', async t => {
	const chain = new Chain().add(() => {}).add(throwing(boom));
	const events = recorded(chain, ['fail']);
	const unsubscribe = chain.on('error', ({error}) => events.push(error));
	t.is(await chain.run(), null);
	unsubscribe();
	await t.throwsAsync(chain.run(), {is: boom});
	t.deepEqual(events, [boom, 'fail 1 boom', 'fail 1 boom']);
});

test('complete and cancel end the task on the spot, and hold even if it catches', async t => {
	for (const [end, expected] of [
		[({complete}) => complete('early'), 'early'],
		[({cancel}) => cancel(), null],
		[({abortController, checkAbortSignal}) => checkAbortSignal(abortController.abort()), null],
	]) {
		const calls = [];
		const chain = new Chain()
			.add((previous, controller) => {
				try {
					end(controller);
					calls.push('went on');
				} catch {
					return 'swallowed';
				}
			})
			.add(() => calls.push('following'));
		t.is(await chain.run(), expected);
		t.is(await new Chain().add(async (previous, controller) => end(controller)).run(), expected);
		t.deepEqual([calls, chain.completedSuccessfully], [[], expected !== null]);
	}
});

test.serial('sleep and wrap end at once on cancel, awaited or not', async t => {
	const clock = fakeClock(t);
	const calls = [];
	const chain = new Chain().add(async (previous, {sleep, wrap}) => {
		await sleep(10);
		calls.push(await wrap((a, b) => a + b)(1, 2));
		sleep(5000);
		await Promise.allSettled([sleep(5000), wrap(never)()]).then(results =>
			calls.push(results.map(({status}) => status)),
		);
		await wrap(() => calls.push('never'))();
	});
	const result = chain.run();
	await clock.tickAsync(10);
	await chain.cancel();
	await flush();
	t.deepEqual([await result, calls, clock.countTimers()], [null, [3, ['rejected', 'rejected']], 0]);
});

test('fetch works, and is cancelled on a real connection by the chain or by its own signal', async t => {
	let arrived;
	const server = createServer((request, response) =>
		request.url === '/ok' ? response.end('fine') : arrived.open(response),
	).listen(0, '127.0.0.1');
	t.teardown(() => server.close().closeAllConnections());
	await once(server, 'listening');
	const own = new AbortController();
	const chain = new Chain()
		.add((path, {fetch, ctx}) => fetch(`http://127.0.0.1:${server.address().port}${path}`, ctx))
		.add(response => response.text());
	t.is(await chain.run('/ok'), 'fine');

	for (const [init, cancel, expected] of [
		[undefined, () => chain.cancel(), null],
		[{signal: own.signal}, () => own.abort(boom), boom],
	]) {
		arrived = gate();
		const result = chain.run('/hangs', init).catch(error => error);
		const closed = once(await arrived.promise, 'close');
		cancel();
		await closed;
		t.is(await result, expected);
	}
});

test('wrong arguments are named', async t => {
	t.throws(() => new Chain().add(1), {message: /`task`/});
	t.throws(() => new Chain().on('done', () => {}), {message: /`event` to be one of run, /});
	await t.throwsAsync(new Chain().add((previous, {sleep}) => sleep(-1)).run(), {message: /`milliseconds`/});
});
