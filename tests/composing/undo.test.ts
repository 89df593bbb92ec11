import assert from 'node:assert/strict';
import test from 'ava';
import {Executor, parallel} from 'chainbus';
import fc from 'fast-check';
import {flush, gate, never, recordingLogger, rejection, setup, throwing, watched} from '../helpers/index.js';

function undoable() {
	const undone = [];
	return {undone, step: (name, more) => ({name, func: () => name, undo: output => undone.push(output), ...more})};
}

const fails = {name: 'fails', func: throwing('boom')};

test('submit rejects after the undos, which run one at a time and past one that fails', async t => {
	const {logger, errors} = recordingLogger();
	const {undone, step} = undoable();
	const slow = gate();
	const result = watched(
		new Executor({logger}).submit([
			step('a'),
			step('b', {undo: throwing('bad undo')}),
			step('c', {undo: () => slow.promise}),
			fails,
		]),
	);
	await flush();
	t.deepEqual([result.status, undone], ['pending', []]);
	slow.open();
	await flush();
	t.deepEqual([result.value, undone], ['boom', ['a']]);
	t.like(errors, [{error: 'bad undo', message: 'chainbus: the undo of step "b" failed: bad undo'}]);
});

test("an undo gets the step's key and a signal that has not fired, and can submit Work", async t => {
	const seen = [];
	const work = [
		{
			name: 'a',
			func: (input, {key}) => key,
			undo: async (output, {key, signal, previous, submit}) =>
				seen.push(output === key, signal.aborted, previous, await submit({name: 'nested', func: () => 'ran'})),
		},
		{name: 'hangs', func: never},
	];
	await t.throwsAsync(new Executor().submit(work, 'in', {timeout: 1}), {name: 'TimeoutError'});
	t.deepEqual(seen, [true, false, 'in', 'ran']);
});

test('an attempt that succeeds after its timeout is undone, though the retry stands', async t => {
	const {undone, step} = undoable();
	const slow = gate();
	t.is(
		await new Executor().submit(
			step('a', {timeout: 1, retry: 1, func: (input, {attempt}) => (attempt === 1 ? slow.promise : 'second')}),
		),
		'second',
	);
	slow.open('first');
	await flush();
	t.deepEqual(undone, ['first']);
});

test('an aborted run is over at once, and drain waits for its undos, late ones included', async t => {
	const {bus} = setup();
	const {undone, step} = undoable();
	const [slow, undoing] = [gate(), gate()];
	const controller = new AbortController();
	bus.work('e', [
		step('a', {undo: output => undoing.promise.then(() => undone.push(output))}),
		step('b', {func: () => slow.promise}),
	]);
	const result = rejection(bus.emitAsync('e', 1, {signal: controller.signal}));
	await flush();
	controller.abort('reason');
	t.is(await result, 'reason');
	const drained = watched(bus.drain());
	undoing.open();
	await flush();
	t.deepEqual([undone, drained.status], [['a'], 'pending']);
	slow.open('b');
	await flush();
	t.deepEqual([undone, drained.status], [['a', 'b'], 'resolved']);
});

test('a detached step that finishes after the submission failed is undone then', async t => {
	const {undone, step} = undoable();
	const slow = gate();
	await rejection(
		new Executor().submit({
			name: 'a',
			func() {},
			tasks: step('task', {detached: true, func: () => slow.promise}),
			next: fails,
		}),
	);
	slow.open('task');
	await flush();
	t.deepEqual(undone, ['task']);
});

test('what a failed attempt had nested is undone before its retry or its error Work', async t => {
	const {undone, step} = undoable();
	const branches = parallel('p', [step('branch'), {name: 'late', func: () => flush().then(throwing('boom'))}]);
	t.deepEqual(
		await new Executor().submit({...branches, retry: 1, error: {name: 'fallback', func: () => [...undone]}}),
		['branch', 'branch'],
	);
});

test('nested Work that fails is undone before its submit rejects, and otherwise with the submission', async t => {
	const {undone, step} = undoable();
	const nesting = {
		name: 'outer',
		async func(input, {submit}) {
			await submit(step('kept'));
			await submit([step('inner'), fails]).catch(() => undone.push('caught'));
		},
	};
	await rejection(new Executor().submit([step('first'), nesting, fails]));
	t.deepEqual(undone, ['inner', 'caught', 'kept', 'first']);
});

const {graph} = fc.letrec(tie => {
	const some = arbitrary => fc.option(arbitrary, {nil: undefined, freq: 2, maxDepth: 3, depthIdentifier: 'graph'});
	const list = fc.array(tie('graph'), {minLength: 1, maxLength: 2});
	return {
		graph: fc.record({
			fails: fc.constantFrom(false, false, false, false, false, false, false, true),
			slow: fc.boolean(),
			retry: fc.nat(1),
			next: some(tie('graph')),
			error: some(tie('graph')),
			tasks: some(list),
			branches: some(list),
		}),
	};
});

test('over random graphs, failures and aborts, each finished step of a failed submission is undone once, latest first', async t => {
	const seen = {succeeded: 0, failed: 0, aborted: 0, undos: 0, late: 0};
	await fc.assert(
		fc.asyncProperty(fc.scheduler(), graph, fc.boolean(), async (scheduler, shape, aborts) => {
			const later = () => scheduler.schedule(Promise.resolve());
			const [finished, late, undone] = [[], [], []];
			let count = 0;

			const build = ({fails, slow, retry, next, error, tasks, branches}) => {
				const links = {next: next && build(next), tasks: tasks?.map(task => build(task))};
				const finish = signal => {
					assert.ok(!fails, 'planned');
					(signal.aborted ? late : finished).push(++count);
					return count;
				};

				return branches
					? {
							...parallel(
								'parallel',
								branches.map(branch => build(branch)),
							),
							...links,
						}
					: {
							name: 'step',
							retry,
							...links,
							error: error && build(error),
							func: (input, {signal}) => (slow ? later().then(() => finish(signal)) : finish(signal)),
							undo: output => later().then(() => undone.push(output)),
						};
			};

			const controller = new AbortController();
			const {logger} = recordingLogger();
			let undoneAtEnd;
			const result = watched(
				new Executor({logger}).submit(build(shape), 0, {signal: controller.signal}).finally(() => {
					undoneAtEnd = [...undone];
				}),
			);
			if (aborts) {
				later().then(() => controller.abort('abort'));
			}

			for (await flush(); scheduler.count() > 0; await flush()) {
				await scheduler.waitNext(1);
			}

			assert.notEqual(result.status, 'pending');
			const inTime = outputs => outputs.filter(output => !late.includes(output));
			assert.deepEqual(inTime(undoneAtEnd), result.status === 'resolved' ? [] : finished.toReversed());
			assert.deepEqual(undone.toSorted(), result.status === 'resolved' ? [] : [...finished, ...late].sort());
			seen[result.status === 'resolved' ? 'succeeded' : result.value === 'abort' ? 'aborted' : 'failed']++;
			seen.undos += undone.length;
			seen.late += late.length;
		}),
		{seed: 7, numRuns: 300, includeErrorInReport: true},
	);

	t.true(
		Object.values(seen).every(count => count > 20),
		JSON.stringify(seen),
	);
});

test('after destroy() an undo can submit Work, and an event that it emits is warned of', async t => {
	const {bus, calls, warnings} = setup();
	const refund = {name: 'refund', func: how => calls.push(how)};
	bus.work('refund', refund);
	bus.work('order', [
		{
			name: 'charge',
			func() {},
			async undo(output, {emitAsync, submit}) {
				await emitAsync('refund', 'emitted');
				await submit(refund, 'submitted');
			},
		},
		{name: 'ship', func: never},
	]);
	bus.emit('order');
	await flush();
	bus.destroy();
	bus.emit('refund', 'from outside');
	await bus.drain();
	t.deepEqual(
		[calls, warnings],
		[
			['submitted'],
			[
				'chainbus: the child run of event "refund" was skipped, as the bus was destroyed. In an undo, use `context.submit`.',
			],
		],
	);
});
