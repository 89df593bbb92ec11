import {setTimeout as pause} from 'node:timers/promises';
import {receive} from 'chainbus';
import {until} from '../helpers/index.js';
import {timed} from './clock.js';
import {test} from './harness.js';
import {local} from './local.js';

const read = {name: 'read', func: ({message}) => message};

/** Has `act(id)` begin as each job is about to receive, so that it lands before, while and after the job goes to sleep. */
async function race(t, count, act) {
	const acts = [];
	const undone = [];

	// However busy the machine is, one job has gone to sleep.
	const isAsleep = async () => (await executor.job('e', '1')).status === 'delayed';
	const timeFor = id => (id === 1 ? until(isAsleep) : id % 8 === 0 ? Promise.resolve() : pause(id % 8));
	const site = await local(t, bus =>
		bus.work('e', [
			{
				name: 'start',
				func: id => void acts.push(timeFor(id).then(() => act(sender, id))),
				undo: id => undone.push(id),
			},
			receive('ping'),
			read,
		]),
	);
	const {bus: sender, executor} = site.producer();
	const {bus} = site.producer();
	await Promise.all([site.worker({concurrency: 2}), site.worker({concurrency: 2})]);
	t.timeout(120_000);
	const ids = Array.from({length: count}, (item, id) => id);
	const outcomes = await Promise.all(ids.map(id => bus.emitSettled('e', id, {id: String(id)})));
	t.deepEqual(
		await Promise.all(acts),
		ids.map(() => true),
	);

	const events = await site.server.call('XRANGE', 'bull:test:events', '-', '+');
	const slept = events.filter(([, fields]) => fields[1] === 'delayed').length;
	t.log(`${slept} of ${count} went to sleep first`);
	t.true(slept > 0 && slept < count);
	return {ids, outcomes, undone};
}

test('`send` racing `receive` a thousand times loses no message', async t => {
	const {ids, outcomes} = await race(t, 1000, (bus, id) => bus.send('e', String(id), 'ping', -id));
	t.deepEqual(
		outcomes.map(({result}) => result),
		ids.map(id => -id),
	);
});

test("`cancel` racing a job's going to sleep always ends it", async t => {
	const {ids, outcomes, undone} = await race(t, 200, (bus, id) => bus.cancel('e', String(id)));
	t.deepEqual(
		outcomes.map(({error}) => error.name),
		ids.map(() => 'AbortError'),
	);
	t.deepEqual(
		undone.toSorted((a, b) => a - b),
		ids,
	);
});

test('a lost answer neither doubles nor loses a message', async t => {
	const site = await local(t, bus => bus.work('e', [receive('n'), read, receive('n')]));
	const proxy = await site.proxy();
	const {bus, rest} = timed(t, site, {connection: proxy.connection});
	const asleep = proxy.dropReply(/ \[\{.*"kind":"receive"/);
	await site.worker({connection: proxy.connection, workerOptions: {runRetryDelay: 50}});
	const result = bus.emitAsync('e', 0, {id: 'x'});
	await asleep;
	const dropped = [
		proxy.dropReply(words => words.includes('"n"')),
		proxy.dropReply(words => words.at(-2) === '0' && words.at(-1) === 'n'),
	];
	t.true(await bus.send('e', 'x', 'n', 1));
	await Promise.all(dropped);
	await rest('e', 'x');
	await bus.send('e', 'x', 'n', 2);
	t.deepEqual(await result, {input: 1, message: 2});
});
