import test from 'ava';
import {Executor, QueueFullError} from 'chainbus';
import fc from 'fast-check';
import {fakeClock, flush, gate, never, rejection, setup, throwing, watched} from '../helpers/index.js';

test('submissions with one key go one at a time in order, through retries, failures and aborts, whatever their priority', async t => {
	const submission = fc.record({
		key: fc.nat(2),
		priority: fc.nat(2),
		fails: fc.nat(2),
		aborts: fc.constantFrom(false, false, true),
	});
	await fc.assert(
		fc.asyncProperty(
			fc.scheduler(),
			fc.array(submission, {maxLength: 12}),
			fc.constantFrom(1, 2, Infinity),
			async (scheduler, submissions, concurrency) => {
				const {bus} = setup({executor: new Executor({concurrency, logger: {error() {}}})});
				const [busy, latest, violations] = [new Set(), new Map(), []];
				bus.work(
					'e',
					{
						name: 'a',
						retry: 1,
						async func({key, index, fails}, {attempt}) {
							if (busy.has(key) || index < latest.get(key)) {
								violations.push(index);
							}

							busy.add(key);
							latest.set(key, index);
							await scheduler.schedule(Promise.resolve());
							busy.delete(key);
							return attempt <= fails ? throwing('x')() : index;
						},
					},
					{key: ({key, index}) => (index % 2 === 0 ? key : String(key))},
				);

				const outcomes = watched(
					Promise.all(
						submissions.map((given, index) => {
							const controller = new AbortController();
							void (given.aborts && scheduler.schedule(Promise.resolve()).then(() => controller.abort()));
							return bus.emitSettled('e', {...given, index}, {priority: given.priority, signal: controller.signal});
						}),
					),
				);
				for (await flush(); scheduler.count() > 0; await flush()) {
					await scheduler.waitNext(1);
				}

				t.deepEqual([outcomes.status, violations], ['resolved', []]);
			},
		),
		{seed: 12, numRuns: 150},
	);
});

test('waiting for a key holds no slot, and counts toward maxQueued', async t => {
	const executor = new Executor({concurrency: 2, maxQueued: 1});
	const slow = gate();
	const submit = (key, func) => executor.submit({name: 'a', func}, 1, {key});
	const results = [submit('a', () => slow.promise), submit('a', () => 'second')];
	t.deepEqual([await submit('b', () => 'other'), executor.size, executor.pending], ['other', 1, 1]);
	await t.throwsAsync(submit('a', never), {instanceOf: QueueFullError});
	slow.open('first');
	t.deepEqual(await Promise.all(results), ['first', 'second']);
});

test('clear() drops those that wait for a key', async t => {
	const executor = new Executor();
	const results = [flush, never].map(func => watched(executor.submit({name: 'a', func}, 1, {key: 1})));
	executor.clear();
	await executor.onIdle();
	await flush();
	t.like(results, [{status: 'resolved'}, {value: {name: 'AbortError'}}]);
});

test('each subscriber has keys of its own, and the Work of all events shares theirs', async t => {
	const {bus, calls} = setup();
	const slow = gate();
	const key = () => 'one';
	bus.subscribe(['a', 'b'], {name: 'slow', func: ({event}) => calls.push(`slow ${event}`) && slow.promise}, {key});
	bus.subscribe(['a', 'b'], {name: 'quick', func: ({event}) => calls.push(`quick ${event}`)}, {key});
	bus.work('c', {name: 'c', func: () => calls.push('c') && slow.promise}, {key});
	bus.work('d', {name: 'd', func: () => calls.push('d')}, {key});
	['a', 'b', 'c', 'd'].map(event => bus.emit(event));
	await flush();
	t.deepEqual(calls.splice(0), ['slow a', 'quick a', 'quick b', 'c']);
	slow.open();
	await bus.drain();
	t.deepEqual(calls.sort(), ['d', 'slow b']);
});

test.serial('a step that hangs past an abort keeps its key for the grace', async t => {
	const clock = fakeClock(t);
	const {bus, warnings} = setup();
	bus.work('e', {name: 'stuck', func: hangs => hangs && never()}, {key: () => 1});
	bus.emitAsync('e', true, {timeout: 10});
	const second = watched(bus.emitAsync('e', false));
	await clock.tickAsync(30_009);
	t.is(second.status, 'pending');
	await clock.tickAsync(1);
	t.is(second.status, 'resolved');
	t.regex(warnings[0], /a key of event "e".*step "stuck"/);
});

test('a key that throws, or is no string or number, fails the run before its Work', async t => {
	const {bus, calls, note} = setup();
	bus.work('e', {name: 'a', func: note('work')}, {key: data => data.id});
	t.true((await rejection(bus.emitAsync('e'))) instanceof TypeError);
	for (const id of [undefined, Number.NaN, {}]) {
		await t.throwsAsync(bus.emitAsync('e', {id}), {message: /`key\(\)` of the Work to be a string or a finite number/});
	}

	await t.throwsAsync(new Executor().submit({name: 'a', func: note('work')}, 1, {key: null}), {message: /`key`/});
	t.deepEqual(calls, []);
});
