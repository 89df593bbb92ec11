import test from 'ava';
import {Executor, parallel, sequence} from 'chainbus';
import {flush, gate, never, recordingLogger, rejection, throwing} from '../helpers/index.js';

test('concurrency limits the branches, and results keep their places', async t => {
	let [running, most] = [0, 0];
	const branch = index => ({
		name: 'branch',
		async func(input) {
			most = Math.max(most, ++running);
			await flush();
			running--;
			return input + index;
		},
	});
	t.deepEqual(
		await new Executor({concurrency: 1}).submit(
			parallel(
				'p',
				[0, 1, 2, 3, 4].map(index => branch(index)),
				{concurrency: 2},
			),
			10,
		),
		[10, 11, 12, 13, 14],
	);
	t.is(most, 2);
	t.deepEqual(await new Executor().submit([parallel('none', []), parallel('none', {})]), {});
});

test('the first failure aborts the siblings, starts no further one, and loses no other failure', async t => {
	const {logger, errors} = recordingLogger();
	const signals = [];
	const stubborn = gate();
	const work = parallel(
		'p',
		{
			hangs: {name: 'hangs', func: (input, {signal}) => signals.push(signal) && never()},
			stubborn: {name: 'stubborn', func: () => stubborn.promise},
			fails: {name: 'fails', func: throwing('first')},
			queued: {name: 'queued', func: (input, {signal}) => signals.push(signal)},
		},
		{concurrency: 3},
	);
	t.is(await rejection(new Executor({logger}).submit(work)), 'first');
	stubborn.fail('second');
	await flush();
	t.deepEqual([signals.map(({aborted}) => aborted), errors.map(({error}) => error)], [[true], ['second']]);
});

test('a timeout on the step reaches its branches', async t => {
	let signal;
	const work = {
		...parallel('p', [{name: 'hangs', func: (input, context) => (signal = context.signal) && never()}]),
		timeout: 1,
	};
	const error = await t.throwsAsync(new Executor().submit(work), {message: /"p" timed out/});
	t.is(signal.reason, error);
});

test('wrong branches and steps are named when they are defined', t => {
	t.throws(() => parallel('p', {a: {name: 'a'}}), {message: /`func` of step "a"/});
	t.throws(() => parallel('p', [undefined]), {message: /`branches.0` of step "p"/});
	t.throws(() => parallel('p', new Map()), {message: /`branches` of step "p"/});
	t.throws(() => parallel('p', [], {concurrency: 0}), {message: /`concurrency` of step "p"/});
	t.throws(() => parallel([]), {message: /`name`/});
	t.throws(() => sequence().step('a'), {message: /`func` of step "a"/});
	t.throws(() => sequence().step(null), {message: /`name`/});
});

test('a sequence is accepted wherever Work is, and a shared start is not changed by going on from it', async t => {
	const calls = [];
	const start = sequence().step('double', value => value * 2);
	const longer = start
		.step('flaky', (value, {attempt}) => (attempt === 1 ? Promise.reject('once') : value + 1), {retry: 1})
		.step(parallel('both', [start, start]));
	const work = {
		name: 'fails',
		func: throwing('x'),
		error: sequence().step('fallback', ({input}) => input),
		tasks: start.step('note', value => calls.push(value)),
		next: longer,
	};
	t.deepEqual(
		[await new Executor().submit(work, 5), await new Executor().submit(start, 1), calls],
		[[22, 22], 2, [10]],
	);
});
