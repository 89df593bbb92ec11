import {parallel, QueueFullError, receive} from 'chainbus';
import {gate} from '../helpers/index.js';
import {day, onEveryExecutor, onEveryStore, until} from './harness/index.js';
import {siteWith, storeWith} from './harness/one-event.js';

const read = {name: 'read', func: ({message}) => message};

onEveryExecutor('send gives true only for an unfinished submission of that event and id', async (t, start) => {
	const {bus, rest} = await siteWith(start, () => receive('m'));
	t.false(await bus.send('e', 'A', 'm', 'too early'));
	const result = bus.emitAsync('e', 0, {id: 'A'});
	await rest('e', 'A');
	t.false(await bus.send('e', 'B', 'm', 'another id'));
	t.false(await bus.send('echo', 'A', 'm', 'another event'));
	t.true(await bus.send('e', 'A', 'm', 'in time'));
	t.like(await result, {message: 'in time'});
	t.false(await bus.send('e', 'A', 'm', 'too late'));
});

onEveryExecutor(
	'messages are kept from before the Work starts, and are received once and in order, one for a key',
	async (t, start) => {
		const site = await siteWith(start, () => [receive('m'), receive('m'), receive('m')], {isWorking: false});
		const {bus} = site;
		const result = bus.emitAsync('e', 'in', {id: 'A'});
		await site.accepted('e', 'A');
		t.true(await bus.send('e', 'A', 'm', 1, {key: 'k'}));
		t.true(await bus.send('e', 'A', 'm', 'again', {key: 'k'}));
		await bus.send('e', 'A', 'other', 'unread');
		await bus.send('e', 'A', 'm', undefined);
		await site.startWorking();
		await site.rest('e', 'A');
		await bus.send('e', 'A', 'm', 3);
		t.deepEqual(await result, {input: {input: {input: 'in', message: 1}, message: undefined}, message: 3});
	},
);

onEveryExecutor(
	'a message that comes while a step runs is kept, also past a receive of another name',
	async (t, start) => {
		const slow = gate();
		const {bus, accepted, rest} = await siteWith(start, () => [
			{name: 'slow', func: () => slow.promise},
			receive('other'),
			receive('m'),
			read,
		]);
		const result = bus.emitAsync('e', 0, {id: 'A'});
		await accepted('e', 'A');
		await bus.send('e', 'A', 'm', 'early');
		slow.open();
		await rest('e', 'A');
		await bus.send('e', 'A', 'other');
		t.is(await result, 'early');
	},
);

onEveryStore('a job shows the message that it waits for', async (t, start) => {
	const {bus, asleep} = await storeWith(start, () => receive('m'));
	await bus.enqueue('e', 0, {id: 'A'});
	t.deepEqual(await asleep(), [{kind: 'receive', step: 'm'}]);
});

onEveryExecutor('a message reaches one branch while another is running', async (t, start) => {
	const busy = gate();
	const {bus, effects} = await siteWith(start, ({step}) =>
		parallel('both', [
			[step('begun'), {name: 'busy', func: () => busy.promise}],
			[receive('ping'), {name: 'free', func: ({message}) => busy.open(message) ?? 0}],
		]),
	);
	const result = bus.emitAsync('e', 0, {id: 'x'});
	await until(() => effects.includes('begun'));
	await bus.send('e', 'x', 'ping', 'freed');
	t.deepEqual(await result, ['freed', 0]);
});

/** A submission that waits for `go`, with as many unread messages as it can keep. */
async function withFullMailbox(start) {
	const site = await siteWith(start, () => [receive('go'), receive('n'), receive('last')]);
	const send = (name, message?, options?) => site.bus.send('e', 'A', name, message, options);
	const outcome = site.bus.emitSettled('e', 0, {id: 'A'});
	await site.rest('e', 'A');
	await Promise.all(Array.from({length: 1000}, (_, index) => send('n', index)));
	return {...site, send, outcome};
}

onEveryExecutor('past 1,000 unread messages send rejects', async (t, start) => {
	const {send} = await withFullMailbox(start);
	t.like(await t.throwsAsync(send('n'), {instanceOf: QueueFullError, message: /1000/}), {limit: 1000});
});

onEveryExecutor(
	'the message that Work waits for is taken past the limit, and a refused one has not spent its key',
	async (t, start) => {
		const {send, rest, outcome} = await withFullMailbox(start);
		await t.throwsAsync(send('last', 'refused', {key: 'k'}), {instanceOf: QueueFullError});
		t.true(await send('go'));
		await rest('e', 'A');
		await send('last', 'taken', {key: 'k'});
		t.like((await outcome).result, {input: {message: 0}, message: 'taken'});
	},
);

onEveryExecutor('send and cancel name a wrong argument', async (t, start) => {
	const {executor} = await siteWith(start, () => receive('m'));
	await t.throwsAsync(executor.send('e', 'x', '', 0), {instanceOf: TypeError, message: /`name`/});
	await t.throwsAsync(executor.cancel('e', 5), {instanceOf: TypeError, message: /`id`/});
});

onEveryStore('a message that cannot travel is refused', async (t, start) => {
	const {bus} = (await siteWith(start, () => receive('m'))).producer({maxBytes: 500});
	await bus.enqueue('e', 0, {id: 'x'});
	await t.throwsAsync(
		bus.send('e', 'x', 'm', () => {}),
		{message: /`message`/},
	);
	await t.throwsAsync(bus.send('e', 'x', 'm', {call() {}}), {message: /`message.call`.*got a function/});
	await t.throwsAsync(bus.send('e', 'x', 'm', 'x'.repeat(500)), {message: /`maxBytes`/});
});

onEveryStore('a send that races its receive a thousand times loses none', async (t, start) => {
	const {bus, executor, worker} = await siteWith(start, () => receive('m'), {isWorking: false});
	await Promise.all([worker({concurrency: 10}), worker({concurrency: 10})]);
	const race = async first => {
		for (let index = first; index < first + 100; index++) {
			await bus.enqueue('e', 0, {id: `${index}`});

			// Each round trip lets the worker get one step further.
			for (let trips = index % 7; trips > 0; trips--) {
				await executor.job('e', 'none');
			}

			await bus.send('e', `${index}`, 'm', index);
			t.is((await executor.result('e', `${index}`, {timeout: 20_000})).message, index);
		}
	};

	await Promise.all(Array.from({length: 10}, (_, index) => race(index * 100)));
});

onEveryStore('a retry gives a receive that timed out its time anew', async (t, start) => {
	const {bus, executor, pass, rest, errors} = await start(
		bus => bus.work('e', [receive('ping', {timeout: day}), read]),
		{hasClock: true},
	);
	await bus.enqueue('e', 0, {id: 'x'});
	await rest('e', 'x');
	await pass(day);
	await until(() => errors.length > 0);
	t.regex(errors[0].message, /failed at step "ping"/);
	await executor.retry('e', 'x');
	await rest('e', 'x');
	t.true(await bus.send('e', 'x', 'ping', 'now'));
	t.is(await executor.result('e', 'x'), 'now');
});
