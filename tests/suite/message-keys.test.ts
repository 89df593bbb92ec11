import {receive} from 'chainbus';
import {gate} from '../helpers/index.js';
import {onEveryStore, statusIs, until} from './harness/index.js';

const noting = received => ({name: 'note', func: ({message}) => void received.push(message)});

/** A step that fails the first time. */
function failsOnce() {
	let calls = 0;
	return {name: 'flaky', func: () => (++calls === 1 ? Promise.reject(new Error('once')) : undefined)};
}

const undoable = {name: 'undoable', func() {}, undo() {}};

/** Queues job `x` with these messages, each as `[name, message, key]`, and only then starts a worker. */
async function withMessages(start, work, ...messages) {
	const site = await start(bus => bus.work('e', work), {isWorking: false});
	const send = (name, message, key?) => site.bus.send('e', 'x', name, message, {key});
	await site.bus.enqueue('e', 0, {id: 'x'});
	for (const [name, message, key] of messages) {
		await send(name, message, key);
	}

	await site.startWorking();
	await site.rest('e', 'x');
	return {...site, send};
}

onEveryStore("a job takes one key's messages of two names, and one of each", async (t, start) => {
	const received = [];
	const work = ['paid', 'shipped', 'paid'].flatMap(name => [receive(name), noting(received)]);
	await withMessages(start, work, ['paid', 1, 'k'], ['shipped', 2, 'k'], ['paid', 3, 'k'], ['paid', 4]);
	t.deepEqual(received, [1, 2, 4]);
});

onEveryStore("an unread message's key counts through a fresh start", async (t, start) => {
	const received = [];
	const work = [undoable, failsOnce(), receive('paid'), noting(received), receive('paid'), noting(received)];
	const {executor, send} = await withMessages(start, work, ['paid', 'first', 'k']);
	await executor.retry('e', 'x');
	await send('paid', 'again', 'k');
	await send('paid', 'other');
	await executor.result('e', 'x');
	t.deepEqual(received, ['first', 'other']);
});

onEveryStore('a message that a fresh start has forgotten can be sent again, once', async (t, start) => {
	const received = [];
	const paid = [receive('paid'), noting(received)];
	const work = [undoable, paid, failsOnce(), paid];
	const {executor, send} = await withMessages(start, work, ['paid', 'first', 'k'], ['unread', 0, 'k']);
	await executor.retry('e', 'x');
	await send('paid', 'again', 'k');
	await send('paid', 'and again', 'k');
	await send('paid', 'other');
	await executor.result('e', 'x');
	t.deepEqual(received, ['first', 'again', 'other']);
});

onEveryStore("a received message's key counts through a retry that resumes", async (t, start) => {
	const received = [];
	const paid = [receive('paid'), noting(received)];
	const {executor, send} = await withMessages(start, [paid, failsOnce(), paid], ['paid', 'first', 'k']);
	await executor.retry('e', 'x');
	await send('paid', 'again', 'k');
	await send('paid', 'other');
	await executor.result('e', 'x');
	t.deepEqual(received, ['first', 'other']);
});

for (const ending of ['completes', 'fails', 'is cancelled']) {
	onEveryStore(`a job that ${ending} warns of the messages sent during its last step`, async (t, start) => {
		const last = gate();
		const {bus, executor, warnings} = await start(bus => bus.work('e', {name: 'last', func: () => last.promise}));
		await bus.enqueue('e', 0, {id: 'x'});
		await statusIs(executor, 'e', 'x', 'running');
		t.true(await executor.send('e', 'x', 'shipped', 1));
		t.true(await executor.send('e', 'x', 'paid', 2));
		await {completes: last.open, fails: last.fail, 'is cancelled': () => bus.cancel('e', 'x')}[ending]();
		await until(() => warnings.length > 0);
		t.regex(warnings.join('\n'), /^[^\n]*job "x" of event "e".*unread messages.*"paid", "shipped"$/);
	});
}

onEveryStore('a job warns only of the names that it has not read', async (t, start) => {
	const {warnings} = await withMessages(start, [receive('a'), receive('b')], ['a', 1], ['b', 2], ['b', 3]);
	await until(() => warnings.length > 0);
	t.regex(warnings.join('\n'), /^[^\n]*unread messages: "b"$/);
});

onEveryStore('each message that races the end of its job is either refused or warned of', async (t, start) => {
	const sends = [];
	const site = await start(bus => bus.work('e', {name: 'last', func: id => void sends.push(sendSoon(id))}), {
		isWorking: false,
	});
	async function sendSoon(id) {
		for (let turn = 0; turn < id % 4; turn++) {
			await new Promise(setImmediate);
		}

		return site.executor.send('e', String(id), 'late', 0);
	}

	const {worker} = await site.worker({concurrency: 3});
	await Promise.all(Array.from({length: 200}, (item, id) => site.bus.emitAsync('e', id, {id: String(id)})));
	const accepted = (await Promise.all(sends)).filter(Boolean).length;
	await worker.close();
	t.log(`${accepted} were accepted`);
	t.is(site.warnings.length, accepted);
});

onEveryStore('a job is not woken and replayed for each message of a burst', async (t, start) => {
	const count = 200;
	let replays = 0;
	let onReceived;
	const work = [
		// A step's `value` is read whenever the job is replayed.
		{
			name: 'first',
			value: {
				get replays() {
					return ++replays;
				},
			},
			func() {},
		},
		Array.from({length: count}, () => [receive('n'), {name: 'note', func: ({message}) => onReceived(message) ?? 0}]),
	];
	const {bus, executor} = await start(bus => bus.work('e', work), {concurrency: 1});
	await bus.enqueue('e', {}, {id: 'x'});
	for (let sent = 0; sent < count; sent++) {
		const received = new Promise(resolve => (onReceived = resolve));
		await bus.send('e', 'x', 'n', sent);
		t.is(await received, sent);
		await new Promise(resolve => setTimeout(resolve, 15));
	}

	await executor.result('e', 'x');
	t.log(`${replays} replays`);
	t.true(replays > 0 && replays < count / 2);
});

onEveryStore('a job leaves its worker when a burst of messages has ended', async (t, start) => {
	const work = Array.from({length: 40}, () => receive('n'));
	const {executor, send, rest} = await withMessages(start, work, ...Array.from({length: 30}, () => ['n', 0]));
	await Promise.all([send('n', 0), send('n', 0)]);
	await until(async () => (await executor.job('e', 'x')).steps.length === 32);
	await rest('e', 'x');
	t.like(await executor.job('e', 'x'), {status: 'delayed', waitsFor: [{kind: 'receive'}]});
});
