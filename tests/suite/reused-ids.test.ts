import {receive, sleep} from 'chainbus';
import {flush, gate, never} from '../helpers/index.js';
import {day, inProcess, onEveryExecutor, until} from './harness/index.js';

/** Work that reserves and then waits. The `reserve` of `old` ends when the test says, whatever its signal does. */
function reservations({key, undo = true} = {}) {
	const effects = [];
	const slow = gate();
	const reserve = {
		name: 'reserve',
		async func(name) {
			effects.push(`begin ${name}`);
			await (name === 'old' && slow.promise);
			effects.push(`reserve ${name}`);
		},
		undo: undo ? name => void effects.push(`release ${name}`) : undefined,
	};

	return {
		effects,
		finishOld: slow.open,
		saw: effect => until(() => effects.includes(effect)),
		define: bus => bus.work('e', reserve, {key}),
	};
}

async function cancelOld(bus, saw) {
	await bus.enqueue('e', 'old', {id: 'A'});
	await saw('begin old');
	await bus.cancel('e', 'A');
}

for (const method of ['enqueue', 'emitAsync']) {
	onEveryExecutor(`${method} of a cancelled id starts after the old running step is undone`, async (t, start) => {
		const {define, effects, finishOld, saw} = reservations();
		const {bus, errors, warnings} = await start(define);
		await cancelOld(bus, saw);
		const again = bus[method]('e', 'new', {id: 'A'});
		await bus.emitAsync('e', 'other');
		finishOld();
		await Promise.all([again, saw('reserve new')]);
		t.deepEqual(effects.slice(3), ['reserve old', 'release old', 'begin new', 'reserve new']);
		t.deepEqual([...errors, ...warnings], []);
	});
}

onEveryExecutor('a cancelled id waits for a running step that has no undo too', async (t, start) => {
	const {define, effects, finishOld, saw} = reservations({undo: false});
	const {bus} = await start(define);
	await cancelOld(bus, saw);
	await bus.enqueue('e', 'new', {id: 'A'});
	await bus.emitAsync('e', 'other');
	finishOld();
	await saw('reserve new');
	t.deepEqual(effects.slice(3), ['reserve old', 'begin new', 'reserve new']);
});

onEveryExecutor("a cancelled id that is used again takes its place in its key's order at once", async (t, start) => {
	const {define, effects, finishOld, saw} = reservations({key: () => 'one'});
	const {bus} = await start(define);
	await cancelOld(bus, saw);
	await bus.enqueue('e', 'new', {id: 'A'});
	await bus.enqueue('e', 'later', {id: 'B'});
	finishOld();
	await saw('reserve later');
	t.deepEqual(effects.slice(1), [
		'reserve old',
		'release old',
		'begin new',
		'reserve new',
		'begin later',
		'reserve later',
	]);
});

onEveryExecutor('of an id that is cancelled twice, the third submission waits for the first', async (t, start) => {
	const {define, effects, finishOld, saw} = reservations();
	const {bus} = await start(define);
	await cancelOld(bus, saw);
	await bus.enqueue('e', 'second', {id: 'A'});
	t.true(await bus.cancel('e', 'A'));
	await bus.enqueue('e', 'third', {id: 'A'});
	await bus.emitAsync('e', 'other');
	finishOld();
	await saw('reserve third');
	t.deepEqual(effects.slice(3), ['reserve old', 'release old', 'begin third', 'reserve third']);
});

onEveryExecutor('a step can cancel a sleeper and enqueue its id again, with one slot', async (t, start) => {
	const effects = [];
	const hold = {name: 'hold', func: name => void effects.push(name), undo: name => effects.push(`undo ${name}`)};
	const {bus, rest} = await start(
		bus => {
			bus.work('remind', [hold, sleep('nap', day)]);
			bus.work('postpone', {
				name: 'postpone',
				func: () => bus.cancel('remind', 'A').then(() => bus.enqueue('remind', 'new', {id: 'A'})),
			});
		},
		{concurrency: 1},
	);
	await bus.enqueue('remind', 'old', {id: 'A'});
	await rest('remind', 'A');
	t.deepEqual(await bus.emitAsync('postpone'), {id: 'A'});
	await until(() => effects.includes('new'));
	t.deepEqual(effects, ['old', 'undo old', 'new']);
});

onEveryExecutor('a step that enqueues the id of its own submission is warned of', async (t, start) => {
	let calls = 0;
	const {bus, warnings} = await start(bus =>
		bus.work('poll', {
			name: 'poll',
			async func() {
				calls++;
				await flush();
				await bus.enqueue('poll', 1, {id: 'A'});
			},
		}),
	);
	await bus.emitAsync('poll', 1, {id: 'A'});
	t.is(calls, 1);
	t.is(warnings.length, 1);
	t.regex(warnings[0], /"A" of event "poll".*the submission that it runs in/);
});

onEveryExecutor('a duplicate from outside, or from the step of another id, is not warned of', async (t, start) => {
	const {define, finishOld, saw} = reservations();
	const {bus, warnings} = await start(bus => {
		define(bus);
		bus.work('other', {name: 'other', func: () => bus.enqueue('e', 'old', {id: 'A'})});
	});
	await bus.enqueue('e', 'old', {id: 'A'});
	await saw('begin old');
	await bus.enqueue('e', 'old', {id: 'A'});
	await bus.emitAsync('other', 1, {id: 'A'});
	finishOld();
	t.deepEqual(warnings, []);
});

// How a store keeps these 30 seconds is tested with that store, as no test can move a worker's timers.
inProcess('a cancelled id waits 30 seconds for a step that hangs, and then warns', async (t, start) => {
	const {define, effects, saw} = reservations();
	const {bus, pass, warnings} = await start(define, {hasClock: true});
	await cancelOld(bus, saw);
	await bus.enqueue('e', 'new', {id: 'A'});
	await pass(20_000);
	t.deepEqual(effects, ['begin old']);
	await pass(10_000);
	t.deepEqual(effects, ['begin old', 'begin new', 'reserve new']);
	t.is(warnings.length, 1);
	t.regex(warnings[0], /"A" of event "e" has waited 30 seconds.*step "reserve"/);
});

inProcess('after 30 seconds a cancelled id gets the key and the slot of an undo that hangs', async (t, start) => {
	const effects = [];
	const work = [
		{name: 'hold', func: name => void effects.push(name), undo: never},
		{name: 'hang', func: never},
	];
	const {bus, pass, warnings} = await start(bus => bus.work('e', work, {key: () => 1}), {
		hasClock: true,
		concurrency: 1,
	});
	await bus.enqueue('e', 'old', {id: 'A'});
	await flush();
	await bus.cancel('e', 'A');
	await bus.enqueue('e', 'new', {id: 'A'});
	await pass(30_000);
	t.deepEqual(effects, ['old', 'new']);
	t.regex(warnings[0], /the undo of step "hold"/);
});

inProcess("after a caller's abort, its id waits for a running step that has an undo", async (t, start) => {
	const {define, effects, finishOld} = reservations();
	const {bus} = await start(define);
	await bus.emitSettled('e', 'old', {id: 'A', timeout: 1});
	const again = bus.emitAsync('e', 'new', {id: 'A'});
	await flush();
	finishOld();
	await again;
	t.deepEqual(effects, ['begin old', 'reserve old', 'release old', 'begin new', 'reserve new']);
});

inProcess("after a caller's abort, a hung step without an undo holds up no second try", async (t, start) => {
	const {bus, warnings} = await start(reservations({undo: false}).define);
	await bus.emitSettled('e', 'old', {id: 'A', timeout: 1});
	t.is(await bus.emitAsync('e', 'new', {id: 'A'}), 'new');
	t.deepEqual(warnings, []);
});

inProcess('a cancelled id waits for the undos of its children', async (t, start) => {
	const {define, effects, finishOld, saw} = reservations();
	const {bus} = await start(bus => {
		define(bus);
		bus.work('parent', {name: 'parent', func: (name, {emitAsync}) => emitAsync('e', name)});
	});
	await bus.enqueue('parent', 'old', {id: 'A'});
	await bus.cancel('parent', 'A');
	await bus.enqueue('parent', 'new', {id: 'A'});
	await flush();
	finishOld();
	await saw('reserve new');
	t.deepEqual(effects, ['begin old', 'reserve old', 'release old', 'begin new', 'reserve new']);
});

inProcess('an undo that awaits a child with its own id does not wait for itself', async (t, start) => {
	const effects = [];
	const hold = {
		name: 'hold',
		func: (name, {complete}) => void (name === 'refund' && complete('refunded')),
		undo: async (_name, {emitAsync}) => effects.push(await emitAsync('e', 'refund', {id: 'A'})),
	};
	const {bus} = await start(bus => bus.work('e', [hold, receive('m')]));
	await bus.enqueue('e', 'old', {id: 'A'});
	await flush();
	await bus.cancel('e', 'A');
	await flush();
	t.deepEqual(effects, ['refunded']);
});
