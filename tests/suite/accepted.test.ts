import {receive, sleep} from 'chainbus';
import {flush, gate, never, rejection} from '../helpers/index.js';
import {day, inProcess, onEveryExecutor, until} from './harness/index.js';

const note = (name, effects) => ({name, func: input => void effects.push(input)});

onEveryExecutor('a cancel ends a waiting run as aborted, and asks no error handler', async (t, start) => {
	const asked = [];
	const {bus, rest, errors} = await start(bus => {
		bus.onError('*', (error, _data, _event, next) => asked.push(error) && next());
		bus.work('e', receive('m'));
	});
	const outcome = bus.emitSettled('e', 1, {id: 'A'});
	await rest('e', 'A');
	await bus.cancel('e', 'A');
	t.like(await outcome, {status: 'aborted', error: {name: 'AbortError'}});
	t.deepEqual([...asked, ...errors], []);
});

onEveryExecutor('a step whose child is cancelled has failed, and that is logged', async (t, start) => {
	const {bus, rest, errors} = await start(bus => {
		bus.work('child', receive('m'));
		bus.work('parent', {name: 'ask', func: (_input, {emitAsync}) => emitAsync('child', 1, {id: 'A'})});
	});
	await bus.enqueue('parent');
	await rest('child', 'A');
	await bus.cancel('child', 'A');
	await until(() => errors.length > 0);
	t.regex(errors[0].message, /event "parent" failed .. step "ask"/);
});

onEveryExecutor("once its Work is accepted, an enqueue's signal no longer counts", async (t, start) => {
	const [effects, handedOver, busy, controller] = [[], gate(), gate(), new AbortController()];
	const {bus} = await start(bus => {
		bus.on('e', (_data, _event, next) =>
			next()
				.then(handedOver.open)
				.then(() => busy.promise),
		);
		bus.work('e', {name: 'work', func: () => 'done'});
		bus.subscribe('e', note('follow', effects));
	});
	const accepted = bus.enqueue('e', 1, {id: 'A', signal: controller.signal});
	await handedOver.promise;
	controller.abort();
	busy.open();
	t.deepEqual(await accepted, {id: 'A'});
	await until(() => effects.length > 0);
	t.deepEqual(effects, [{event: 'e', data: 1, result: 'done'}]);
});

inProcess("once its Work is accepted, an enqueue's timeout no longer counts", async (t, start) => {
	const [effects, busy] = [[], gate()];
	const {bus, pass} = await start(
		bus => {
			bus.on('e', (_data, _event, next) => next().then(() => busy.promise));
			bus.work('e', {name: 'work', func() {}});
			bus.subscribe('e', note('follow', effects));
		},
		{hasClock: true},
	);
	const accepted = bus.enqueue('e', 1, {id: 'A', timeout: 60_000});
	await pass(day);
	busy.open();
	t.deepEqual(await accepted, {id: 'A'});
	t.is(effects.length, 1);
});

inProcess('Work is accepted before its first step could abort its enqueue', async (t, start) => {
	const [effects, controller] = [[], new AbortController()];
	const {bus} = await start(bus => bus.work('e', [{name: 'a', func: () => controller.abort()}, note('b', effects)]));
	t.deepEqual(await bus.enqueue('e', 1, {id: 'A', signal: controller.signal}), {id: 'A'});
	await bus.drain();
	t.deepEqual(effects, [1]);
});

onEveryExecutor('destroy() does not take back that Work was accepted', async (t, start) => {
	const handedOver = gate();
	const {bus} = await start(bus => {
		bus.on('e', (_data, _event, next) => next().then(handedOver.open).then(never));
		bus.work('e', {name: 'work', func() {}});
	});
	const accepted = bus.enqueue('e', 1, {id: 'A'});
	await handedOver.promise;
	bus.destroy();
	t.deepEqual(await accepted, {id: 'A'});
});

onEveryExecutor('all subscribers of an event take their places before any starts', async (t, start) => {
	const heard = [];
	const {bus} = await start(bus => {
		bus.subscribe('opened', {name: 'bonus', func: (_input, {emit}) => void emit('credited', 1)});
		bus.subscribe(['opened', 'credited'], {name: 'ledger', func: ({event}) => void heard.push(event)}, {key: () => 1});
	});
	await bus.emitAsync('opened', 1);
	await until(() => heard.length === 2);
	t.deepEqual(heard, ['opened', 'credited']);
});

onEveryExecutor('submissions that are due at one Date start in the order submitted', async (t, start) => {
	const effects = [];
	const {bus, pass} = await start(bus => bus.work('e', note('a', effects)), {hasClock: true, concurrency: 1});
	const delay = new Date(Date.now() + day);
	const numbers = Array.from({length: 12}, (_, index) => index);
	for (const number of numbers) {
		await bus.enqueue('e', number, {delay});
		await pass(7);
	}

	await pass(day);
	await until(() => effects.length === numbers.length);
	t.deepEqual(effects, numbers);
});

onEveryExecutor("a message's key counts for one name", async (t, start) => {
	const {bus, rest} = await start(bus => bus.work('e', [receive('paid'), receive('shipped')]));
	const result = bus.emitAsync('e', 0, {id: 'A'});
	await rest('e', 'A');
	await bus.send('e', 'A', 'paid', 1, {key: 'order'});
	await bus.send('e', 'A', 'shipped', 2, {key: 'order'});
	t.deepEqual(await result, {input: {input: 0, message: 1}, message: 2});
});

onEveryExecutor('a message that comes during the last step is warned of', async (t, start) => {
	const [reached, last] = [gate(), gate()];
	const {bus, warnings} = await start(bus => bus.work('e', {name: 'last', func: () => reached.open() ?? last.promise}));
	const result = bus.emitAsync('e', 0, {id: 'A'});
	await reached.promise;
	t.true(await bus.send('e', 'A', 'paid', 1));
	last.open();
	await result;
	await until(() => warnings.length > 1);
	t.regex(warnings.join('\n'), /^.*never receives it.*\n.*"A".*ended with unread messages: "paid"$/);
});

onEveryExecutor('Work that has read its messages is not warned of', async (t, start) => {
	const {bus, rest, idle, warnings} = await start(bus => bus.work('e', receive('paid')));
	await bus.enqueue('e', 0, {id: 'A'});
	await rest('e', 'A');
	await bus.send('e', 'A', 'paid', 1);
	await idle();
	t.deepEqual(warnings, []);
});

inProcess('destroy() warns of the queued submissions that it drops', async (t, start) => {
	const {bus, warnings} = await start(bus => bus.work('e', {name: 'a', func: never}, {key: key => key}), {
		concurrency: 1,
	});
	await Promise.all(['running', 'running', 'other'].map(key => bus.enqueue('e', key)));
	const awaited = rejection(bus.emitAsync('e', 'awaited'));
	bus.destroy();
	await awaited;
	t.is(warnings.length, 1);
	t.regex(warnings[0], /aborted 2 submissions that were queued\./);
});

inProcess('destroy() counts what is queued and what is asleep in one warning', async (t, start) => {
	const {bus, warnings} = await start(bus => bus.work('e', sleep('nap', day), {key: () => 1}));
	await Promise.all([bus.enqueue('e'), bus.enqueue('e')]);
	await flush();
	bus.destroy();
	t.regex(warnings.join('\n'), /^.*aborted 2 submissions that were delayed or asleep, or queued\..*$/);
});

onEveryExecutor(
	'context.key stays short and unique when Work emits its own event again and again',
	async (t, start) => {
		const keys = [];
		const {bus, isDurable} = await start(bus =>
			bus.work('e', {
				name: 'again',
				async func(left, {key, emit}) {
					await flush();
					if (keys.push(key) && left > 1) {
						emit('e', left - 1);
					}
				},
			}),
		);
		const rounds = isDurable ? 40 : 1000;
		await bus.enqueue('e', rounds);
		await until(() => keys.length === rounds);
		t.is(new Set(keys).size, rounds);
		t.true(keys.every(({length}) => length < 150));
	},
);
