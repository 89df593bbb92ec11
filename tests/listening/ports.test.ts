import {once} from 'node:events';
import {Worker} from 'node:worker_threads';
import test from 'ava';
import {channel} from 'chainbus';
import {flush, gate, setup, until} from '../helpers/index.js';

function connected(t, port, options?) {
	const site = setup();
	const end = channel(port, options);
	const heard = [];
	site.bus.pipe(end);
	site.bus.from(end, '*');
	site.bus.listen('*', (data, event) => void heard.push([event, data]));
	t.teardown(() => site.bus.destroy());
	return {...site, end, heard};
}

test('a bus talks to one in a worker thread, which ends when its bus is destroyed', async t => {
	const worker = new Worker(new URL('port-thread.js', import.meta.url), {execArgv: []});
	t.teardown(() => worker.terminate());
	const {bus, heard, errors} = connected(t, worker);
	bus.emit('job:ask', {numbers: [1n, 2n]});
	t.deepEqual(await bus.waitFor('job:answer'), new Set([2n, 4n]));
	bus.emit('job:stop');
	t.deepEqual(await once(worker, 'exit'), [0]);
	t.deepEqual([heard.map(([event]) => event), errors], [['job:ask', 'job:answer', 'job:stop'], []]);
});

test('each other bus on a BroadcastChannel hears an event once, also in a ring of ports', async t => {
	const ports = [1, 2, 3].map(() => new BroadcastChannel(t.title));
	t.teardown(() => ports.forEach(port => port.close()));
	const sites = ports.map(port => connected(t, port));
	const {port1, port2} = new MessageChannel();
	for (const [{bus}, port] of [
		[sites[1], port1],
		[sites[2], port2],
	]) {
		bus.pipe(channel(port));
		bus.from(channel(port), '*');
	}

	for (const data of [1, 2]) {
		sites[0].bus.emit('e', data);
		await until(() => sites.every(({heard}) => heard.length >= data));
	}

	t.deepEqual(
		sites.map(({heard}) => heard.join(' ')),
		['e,1 e,2', 'e,1 e,2', 'e,1 e,2'],
	);
});

test('an event that gains a prefix on each bus does not circle between two channels', async t => {
	const [there, back] = [new MessageChannel(), new MessageChannel()];
	const [heard, buses] = [[], []];
	for (const [name, out, into] of [
		['a', there.port1, back.port2],
		['b', back.port1, there.port2],
	]) {
		const {bus} = setup();
		t.teardown(() => bus.destroy());
		bus.pipe(channel(out));
		bus.namespace(name).from(channel(into), '*');
		bus.listen('*', (data, event) => void heard.push(event));
		buses.push(bus);
	}

	buses[0].emit('e');
	await until(() => heard.length > 1);
	buses[0].emit('end');

	await until(() => heard.includes('b:end'));
	t.deepEqual(heard, ['e', 'b:e', 'end', 'b:end']);
});

test('what a port cannot carry is logged, and messages that are not ours are ignored', async t => {
	const {port1, port2} = new MessageChannel();
	const [a, b] = [connected(t, port1), connected(t, port2)];
	for (const message of [null, 'text', {type: 'chainbus:1'}, {event: 'e', data: 0}]) {
		port1.postMessage(message);
	}

	await a.bus.emitAsync('e', () => {});
	await a.bus.emitAsync(Symbol('local'));
	a.bus.emit('e', 1);
	await until(() => b.heard.length > 0);
	t.deepEqual([b.heard, b.errors], [[['e', 1]], []]);
	t.regex(a.errors.map(({message}) => message).join('\n'), /^.*could not be cloned.*\n.*a symbol cannot reach/s);
});

test('a message that cannot be read is logged', t => {
	const port = Object.assign(new EventTarget(), {postMessage() {}});
	const {errors} = connected(t, port);
	port.dispatchEvent(new Event('messageerror'));
	t.regex(errors[0].message, /channel of a port failed/);
});

test('closing the channel of a port leaves the port open', async t => {
	const {port1, port2} = new MessageChannel();
	const [a, b] = [connected(t, port1), connected(t, port2)];
	await a.end.close();
	a.bus.emit('e', 1);
	t.throws(() => a.bus.from(a.end, 'e'), {message: /closed/});
	connected(t, port1).bus.emit('e', 2);
	await until(() => b.heard.length > 0);
	t.deepEqual(b.heard, [['e', 2]]);
});

for (const [title, onGap, list, message] of [
	['is warned of without an onGap', undefined, 'warnings', /may have missed events, as 10000 of its events.*`onGap`/],
	[
		'whose onGap throws is logged',
		() => Promise.reject(new Error('no')),
		'errors',
		/onGap of the channel of a port failed/,
	],
]) {
	test(`a gap ${title}`, async t => {
		const {port1, port2} = new MessageChannel();
		const [a, b] = [connected(t, port1), connected(t, port2, {onGap})];
		const stuck = gate();
		b.bus.on('e', () => stuck.promise);
		for (let count = 0; count < 10_050; count++) {
			a.bus.emit('e');
		}

		await until(() => b[list].length > 0);
		t.regex(JSON.stringify(b[list][0]), message);
	});
}

test('a pipe straight to or from a port points to `channel`', async t => {
	const {port1} = new MessageChannel();
	const {bus, warnings} = setup();
	bus.from(port1, 'message')();
	t.is(warnings.length, 0);
	bus.pipe(port1);
	bus.from(port1, 'saved')();
	await flush();
	t.deepEqual(
		warnings.map(warning => warning.includes('`channel(port)`')),
		[true, true],
	);
});

test('channel() refuses what is no port, and a window', t => {
	const window = Object.assign(new EventTarget(), {postMessage() {}});
	for (const port of [undefined, 'app', new EventTarget(), Object.assign(window, {window})]) {
		t.throws(() => channel(port), {instanceOf: TypeError, message: /`port` to be a BroadcastChannel/});
	}
});
