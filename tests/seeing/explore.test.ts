import assert from 'node:assert/strict';
import test from 'ava';
import {ChainEventEmitter, parallel, receive, sleep} from 'chainbus';
import {explore, ScenarioError} from 'chainbus/testing';
import {createShop} from '../../examples/webhook/shop.js';
import {flush, never, throwing} from '../helpers/index.js';

const day = 86_400_000;

/** A checkout that is right, but for the bug that is named. */
const checkout = bug => () => {
	const reserved = new Set();
	const charges = new Map();
	let balance = 0;
	let isShipped = false;
	const charge = (order, {key}) => {
		if (!charges.has(key) || bug === 'ignores key') {
			charges.set(key, 60);
			balance += 60;
		}
	};

	const refund = (order, {key}) => {
		if (charges.delete(key) || bug === 'unsafe undo') {
			balance -= 60;
		}
	};

	return {
		work: [
			{
				name: 'reserve',
				func: (order, {key}) => void reserved.add(key),
				undo: bug === 'no undo' ? undefined : (order, {key}) => reserved.delete(key),
			},
			{
				name: 'charge',
				func: charge,
				undo: refund,
				retry: 3,
				retryDelay: day,
				error: {name: 'charge backup', func: charge, undo: bug === 'fallback stays' ? undefined : refund},
			},
			{name: 'ship', func: () => void (isShipped = true)},
		],
		input: {id: 1},
		check({status}) {
			assert.deepEqual([reserved.size, balance, isShipped], status === 'completed' ? [1, 60, true] : [0, 0, false]);
		},
	};
};

const failureOf = (t, setUp, options) => t.throwsAsync(explore(setUp, options), {instanceOf: ScenarioError});
const step = (name, fields) => ({name, func() {}, ...fields});

/** Gives each scenario's faults and status. */
async function outcomesOf(scenario, options) {
	const seen = [];
	const {scenarios} = await explore(
		() => ({
			...scenario,
			check: ({faults, status}) =>
				void seen.push(`${faults.map(({kind, step}) => `${kind} ${step}`).join(', ') || 'none'}: ${status}`),
		}),
		options,
	);
	assert.equal(scenarios, seen.length);
	return seen;
}

for (const [bug, replay, words] of [
	['no undo', 'abort@1', 'the Work is aborted before step "charge".'],
	['ignores key', 'crash@1', 'the process crashes after step "charge"'],
	['unsafe undo', 'abort@2 crash-in-undo@1', 'and then the process crashes after the undo of step "charge"'],
	[
		'fallback stays',
		'fail@1 abort@3',
		'step "charge" fails for good, and then the Work is aborted before step "ship".',
	],
]) {
	test(`the planted bug "${bug}" is found in its shortest scenario, which can be replayed`, async t => {
		const error = await failureOf(t, checkout(bug), {faults: 2});
		t.is(error.replay, replay);
		t.true(error.message.includes(words), error.message);
		t.true(error.cause instanceof assert.AssertionError);
		t.is((await failureOf(t, checkout(bug), {replay})).message, error.message);
		t.deepEqual(await explore(checkout(), {replay}), {scenarios: 1});
	});
}

test('the corrected Work passes with one, two and three faults', async t => {
	const counts = [];
	for (const faults of [0, 1, 2, 3]) {
		counts.push((await explore(checkout(), {faults})).scenarios);
	}

	t.deepEqual(counts.slice(0, 2), [1, 10]);
	t.true(counts[2] > counts[1] && counts[3] > counts[2]);
});

test('the error tells the scenario as a story', async t => {
	const error = await failureOf(
		t,
		() => ({work: [step('a', {undo() {}}), step('b')], check: ({faults}) => faults.length < 2}),
		{replay: 'fail@1 crash-in-undo@0'},
	);
	t.is(
		error.message,
		`The Work goes wrong when step "b" fails for good, and then the process crashes after the undo of step "a" and before its checkpoint, and another resumes.

  step "a"
  FAULT: step "b" fails for good
  the undo of step "a"
  FAULT: the process crashes after the undo of step "a" and before its checkpoint, and another resumes
  the undo of step "a"
  the Work failed with NoRetryError: explore made step "b" fail

Then \`check\` returned false.

To run only this scenario, give explore the option {replay: 'fail@1 crash-in-undo@0'}.`,
	);
});

test('each step is aborted before, failed, and crashed after', async t => {
	t.deepEqual(await outcomesOf({work: [step('a'), step('b')]}), [
		'none: completed',
		'abort a: aborted',
		'fail a: failed',
		'crash a: completed',
		'abort b: aborted',
		'fail b: failed',
		'crash b: completed',
	]);
});

test('Work that fails by itself has its undos crashed with one fault', async t => {
	t.true(
		(await outcomesOf({work: [step('a', {undo() {}}), step('b', {func: throwing(new Error('declined'))})]})).includes(
			'crash-in-undo a: failed',
		),
	);
});

test('a resume repeats only the step that had no checkpoint, with its key and an unchanged input', async t => {
	const calls = [];
	const func = (input, {name, key, state}) => {
		calls.push({name, key, seen: input.count++, user: state.user});
	};

	await explore(
		() => ({
			work: [
				{name: 'a', func},
				{name: 'b', func},
			],
			input: {count: 0},
			state: {user: 'ada'},
			check() {},
		}),
		{replay: 'crash@1'},
	);
	t.deepEqual(
		calls.map(({name, seen, user}) => `${name} ${seen} ${user}`),
		['a 0 ada', 'b 1 ada', 'b 1 ada'],
	);
	t.is(calls[1].key, calls[2].key);
});

/** Every step is idempotent and has an undo, except the one that is named. */
const world = (define, lacksUndo) => () => {
	const done = new Map();
	const effect = (name, fields) => ({
		name,
		async func(input, {key}) {
			await flush();
			done.set(key, name);
		},
		undo: name === lacksUndo ? undefined : (output, {key}) => done.delete(key),
		...fields,
	});

	const {names, ...scenario} = define(effect);
	return {
		...scenario,
		check({status}) {
			assert.deepEqual([...done.values()].sort(), status === 'completed' ? names : []);
		},
	};
};

for (const [shape, define] of Object.entries({
	tasks: effect => ({
		names: ['a', 'b', 'c', 'd'],
		work: [effect('a', {tasks: [effect('b'), effect('c')]}), effect('d')],
	}),
	parallel: effect => ({
		names: ['a', 'b', 'c', 'd'],
		work: [parallel('both', [[effect('a'), effect('b')], effect('c')]), effect('d')],
	}),
	'waits in branches': effect => ({
		names: ['a', 'b', 'c', 'd'],
		messages: {go: 1},
		work: [
			parallel('both', [
				[effect('a'), sleep('rest', day), effect('b')],
				[receive('go', {timeout: day}), effect('c')],
			]),
			effect('d'),
		],
	}),
})) {
	test(`${shape}: right Work passes, and a missing undo is found`, async t => {
		t.true((await explore(world(define), {faults: 2})).scenarios > 30);
		await failureOf(t, world(define, 'b'));
	});
}

test('an undo of Work that a step makes up is found to be lost in a crash', async t => {
	const define = effect => ({
		names: ['a', 'b'],
		work: [step('outer', {func: (input, {submit}) => submit(effect('a'))}), step('between'), effect('b')],
	});
	await explore(world(define));
	await explore(world(define), {faults: 2, crashes: false});
	t.regex((await failureOf(t, world(define), {faults: 2})).replay, /crash/);
});

test('check waits for detached tasks', async t => {
	let hasEnded = false;
	const work = step('a', {
		tasks: step('later', {detached: true, func: () => flush().then(() => void (hasEnded = true))}),
	});
	t.deepEqual(await explore(() => ({work, check: () => hasEnded}), {faults: 0}), {scenarios: 1});
});

test('sleeps and delays are skipped, and sleepers wake in the order of their times', async t => {
	const order = [];
	const note = (name, fields) => step(name, {func: () => void order.push(name), ...fields});
	const flaky = step('flaky', {
		retry: 1,
		retryDelay: day,
		func: (input, {attempt}) => (attempt === 1 ? Promise.reject(new Error('busy')) : undefined),
	});
	const work = [
		flaky,
		note('start', {
			initialDelay: day,
			tasks: [
				[sleep('long', 3 * day), note('third')],
				[sleep('short', day), note('first'), sleep('again', day), note('second')],
			],
		}),
	];
	await explore(() => ({work, check: ({status}) => status === 'completed'}), {faults: 0});
	t.deepEqual(order, ['start', 'first', 'second', 'third']);
});

test("a receive gets the scenario's message, and its timeout is tried", async t => {
	const results = new Set();
	const work = [
		{
			...receive('payment', {timeout: day}),
			retry: 2,
			error: step('remind', {func: ({error}) => ({message: error.name})}),
		},
		step('end', {func: ({message}) => message}),
	];
	await explore(() => ({work, messages: {payment: 60}, check: ({result}) => void results.add(result)}));
	t.deepEqual([...results].sort(), [60, 'TimeoutError', undefined]);
	t.deepEqual(await outcomesOf({work: receive('a'), messages: {a: 1}}), ['none: completed', 'abort a: aborted']);
	t.true(
		(await outcomesOf({work: {...receive('a', {timeout: 1}), retry: Infinity}, messages: {a: 1}})).includes(
			'timeout a: completed',
		),
	);
});

test('a function gives each receive of one name its message', async t => {
	const work = [receive('vote'), receive('vote')];
	await explore(
		() => ({
			work,
			messages: {vote: count => `vote ${count}`},
			check({result}) {
				t.deepEqual(result, {input: {input: undefined, message: 'vote 0'}, message: 'vote 1'});
			},
		}),
		{faults: 0},
	);
});

test("steps emit on the scenario's bus, and check waits for the children", async t => {
	await explore(
		() => {
			const bus = new ChainEventEmitter();
			let heard = 0;
			bus.listen('told', () => flush().then(() => heard++));
			return {bus, work: step('tell', {func: (input, {emit}) => emit('told')}), check: () => t.is(heard, 2)};
		},
		{replay: 'crash@0'},
	);
});

test('an undo that throws is wrong whatever check says', async t => {
	const cause = new Error('already refunded');
	const error = await failureOf(t, () => ({work: [step('a', {undo: throwing(cause)}), step('b')], check() {}}));
	t.is(error.cause, cause);
	t.regex(error.message, /The undo of step "a" threw Error: already refunded/);
});

test('Work that an undo submits is neither failed nor aborted', async t => {
	const seen = await outcomesOf(
		{work: [step('a', {undo: (output, {submit}) => submit(step('inner'))}), step('b')]},
		{faults: 2},
	);
	t.deepEqual(
		seen.filter(line => line.includes('inner')),
		['abort b, crash inner: aborted', 'fail b, crash inner: failed'],
	);
});

test.serial('Work that never ends is reported', async t => {
	t.regex(
		(await failureOf(t, () => ({work: step('stuck', {func: never}), check() {}}), {timeout: 20})).message,
		/without any fault[^]*`timeout` of 20 ms, in step "stuck"/,
	);
	t.regex(
		(
			await failureOf(t, () => ({work: step('again', {func: throwing('no'), retry: Infinity}), check() {}}), {
				timeout: Infinity,
			})
		).message,
		/earlier lines[^]*Step "again" had failed 1000 times/,
	);
});

test('ten steps with two faults are some hundreds of scenarios, and past the limit it refuses before running them', async t => {
	let runs = 0;
	const setUp = () => {
		runs++;
		return {work: Array.from({length: 10}, (_, index) => step(`s${index}`, {undo() {}})), check() {}};
	};

	// Singles: 30. After a crash: 3 for each later step, and a crash again. After the others: a crash in each undo.
	t.deepEqual(await explore(setUp, {faults: 2}), {scenarios: 1 + 30 + (135 + 10) + 2 * 45});
	runs = 0;
	await t.throwsAsync(explore(setUp, {faults: 2, maxScenarios: 100}), {
		instanceOf: RangeError,
		message: /more than 100 scenarios with up to 2 faults.*The 31 with fewer went well/,
	});
	t.is(runs, 31);
});

test('data that cannot be stored is refused, unless crashes are left out', async t => {
	for (const scenario of [
		{work: [step('a', {func: () => new EventTarget()}), step('b')]},
		{work: step('a'), input: () => {}},
	]) {
		await t.throwsAsync(outcomesOf(scenario), {instanceOf: TypeError, message: /{crashes: false}/});
		const seen = await outcomesOf(scenario, {crashes: false});
		t.is(seen[0], 'none: completed');
		t.false(seen.some(line => line.includes('crash')));
	}
});

test('bad arguments are named', async t => {
	const check = () => {};
	const valid = () => ({work: step('a'), check});
	for (const [setUp, options, message] of [
		[{}, {}, /`setUp` to be a function/],
		[() => {}, {}, /`setUp\(\)` to be an object with `work` and `check`, got undefined/],
		[() => ({work: step('a')}), {}, /`check` of the scenario/],
		[() => ({check}), {}, /`work` to be a Work object/],
		[() => ({...valid(), bus: {}}), {}, /`bus` of the scenario/],
		[() => ({work: receive('payment'), messages: {paymnet: 1}, check}), {}, /one for step "payment", got "paymnet"/],
		[() => ({work: step('a', {func: (input, {emit}) => emit('b')}), check}), {}, /have a `bus`, as a step emits "b"/],
		[valid, {faults: -1}, /`faults`/],
		[valid, {replay: 'boom'}, /`replay` to be the `replay` of a ScenarioError/],
		[valid, {replay: 'fail@7'}, /never came to that fault/],
	]) {
		await t.throwsAsync(explore(setUp, options), {instanceOf: TypeError, message});
	}
});

for (const card of ['good', 'unlucky', 'empty']) {
	test(`the example shop keeps its books right with the card "${card}"`, async t => {
		const {scenarios} = await explore(
			() => {
				const {bus, stock, charges} = createShop('secret', () => {});
				return {
					work: bus.getWork('order:placed'),
					input: {id: 'A1', item: 'teapot', quantity: 2, total: 60, card},
					check({status}) {
						assert.deepEqual([stock.get('teapot'), ...charges.values()], status === 'completed' ? [8, 60] : [10]);
					},
				};
			},
			{faults: 2},
		);
		t.true(scenarios > 20);
	});
}

test('no error disappears in it, and it settles although its set-up or check hangs', async t => {
	const boom = new Error('boom');
	const step = {name: 'one', func() {}};
	const check = () => {};
	await t.throwsAsync(
		explore(() => ({work: {...step, tasks: {name: 'task', detached: true, func: throwing(boom)}}, check})),
		{instanceOf: ScenarioError, message: /without any fault[^]*nobody waits for: Error: boom/},
	);
	t.is((await t.throwsAsync(explore(() => ({work: receive('m'), messages: {m: throwing(boom)}, check})))).cause, boom);
	await t.throwsAsync(explore(never, {timeout: 20}), {name: 'TimeoutError'});
	t.is((await t.throwsAsync(explore(() => ({work: step, check: never}), {timeout: 500}))).cause.name, 'TimeoutError');
});
