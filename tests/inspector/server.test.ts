import test from 'ava';
import {ChainEventEmitter} from 'chainbus';
import {CoreEmitter} from 'chainbus/core';
import {startInspector} from 'chainbus/inspector';
import {gate, isCollected, never} from '../helpers/index.js';
import {fakeQueue} from './fake-queue.js';
import {inspected} from './harness.js';

const routes = [
	...['/', '/page.js', '/page.css', '/icon.svg', '/overview', '/plan', '/runs', '/run', '/jobs', '/job'].map(path => [
		'GET',
		path,
	]),
	['POST', '/retry'],
	['POST', '/cancel'],
];

const strangers = {
	'without the token': () => [{}, {}],
	'with an empty token': () => [{token: ''}, {}],
	'with another token': ({token}) => [{token: 'x'.repeat(token.length)}, {}],
	'with a token of as many characters and more bytes': ({token}) => [{token: 'é'.repeat(token.length)}, {}],
	'with a foreign Host': ({token, port}) => [{token}, {host: `example.test:${port}`}],
	'with a Host that only begins like its own': ({token, port}) => [{token}, {host: `127.0.0.1.example.test:${port}`}],
	'with a foreign Host and the Origin to match': ({token, port}) => [
		{token},
		{host: `example.test:${port}`, origin: `http://example.test:${port}`},
	],
	'with a foreign Origin': ({token}) => [{token}, {origin: 'http://example.test'}],
	'with the Origin of another port': ({token}) => [{token}, {origin: 'http://127.0.0.1:1'}],
	'with the Origin null': ({token}) => [{token}, {origin: 'null'}],
};

for (const [title, requestOf] of Object.entries(strangers)) {
	test(`a request ${title} gets nothing and changes nothing`, async t => {
		const executor = fakeQueue([{event: 'pay', id: '1', status: 'failed', submittedAt: new Date()}]);
		const page = await inspected(t, {executor});
		const [query, headers] = requestOf(page);
		const subject = {event: 'pay', id: '1'};
		for (const [method, path] of routes) {
			t.like(await page.send(method, path, {...subject, ...query}, headers), {
				status: 403,
				body: 'Forbidden. Open the whole URL that startInspector gave.',
			});
		}

		t.deepEqual(executor.actions, []);
		for (const [method, path] of routes) {
			t.like(
				await page.send(method, path, {...subject, token: page.token}, {origin: `http://127.0.0.1:${page.port}`}),
				{status: 200},
			);
		}

		t.is(executor.actions.length, 2);
	});
}

test('it listens on loopback alone, and each inspector has a token of its own', async t => {
	const [one, other] = [await inspected(t), await inspected(t)];
	t.regex(one.inspector.url, /^http:\/\/127\.0\.0\.1:\d+\/\?token=[\w-]{32}$/);
	t.like(await one.send('GET', '/', {token: other.token}), {status: 403});
	t.like(await one.send('GET', '/', undefined, {host: `localhost:${one.port}`}), {status: 200});
	const addresses = process
		._getActiveHandles()
		.filter(handle => handle.listening)
		.map(server => server.address());
	t.is(addresses.find(({port}) => port === Number(one.port)).address, '127.0.0.1');
});

test('the page may load nothing from elsewhere, and run no inline script', async t => {
	const {headers, body} = await (await inspected(t)).send('GET', '/');
	t.regex(headers['content-security-policy'], /^default-src 'none'; script-src 'self';.*frame-ancestors 'none'/);
	t.notRegex(headers['content-security-policy'], /unsafe|\*|http/);
	t.is(headers['access-control-allow-origin'], undefined);
	t.notRegex(body, /\/\//);
});

test('only a POST acts, and a wrong question is refused in words', async t => {
	const executor = fakeQueue([]);
	const {send, token} = await inspected(t, {executor});
	t.like(await send('GET', '/retry', {token, event: 'pay', id: '1'}), {status: 404});
	t.like(await send('GET', '//', {token}), {status: 404});
	t.deepEqual(executor.actions, []);
	t.like(await send('GET', '/runs', {token, status: 'odd'}), {
		status: 400,
		body: 'TypeError: Expected `status` to be one of running, completed, stopped, failed, aborted, skipped, suspended, got "odd" (string)',
	});
});

test('bad arguments are named', async t => {
	const bus = new ChainEventEmitter();
	for (const other of [undefined, {}, new CoreEmitter(), bus.group('one')]) {
		await t.throwsAsync(startInspector(other), {
			instanceOf: TypeError,
			message: /^Expected `bus` to be a ChainEventEmitter, got/,
		});
	}

	await t.throwsAsync(startInspector(bus, 3000), {message: 'Expected `options` to be an object, got 3000 (number)'});
	await t.throwsAsync(startInspector(bus, {port: '80'}), {
		message: 'Expected `port` to be an integer from 0 to 65535, got "80" (string)',
	});
	await t.throwsAsync(startInspector(bus, {port: 65_536}), {message: /^Expected `port`/});
	await t.throwsAsync(startInspector(bus, {executor: {submit() {}}}), {
		message: 'Expected `executor` to be a QueueExecutor, got an object',
	});
	await t.throwsAsync(startInspector(bus, {showData: 'false'}), {message: /^Expected `showData` to be a boolean/});
});

test('a port that is taken rejects, and leaves the bus unwatched', async t => {
	const {port} = await inspected(t);
	const bus = new ChainEventEmitter();
	bus.on('ping', () => 'pong');
	await t.throwsAsync(startInspector(bus, {port: Number(port), showData: true}), {code: 'EADDRINUSE'});
	await bus.emitAsync('ping', {[Symbol.for('nodejs.util.inspect.custom')]: () => t.fail()});
});

test('close() ends a request that hangs, frees the port, and may be called twice', async t => {
	const asked = gate();
	const {bus, inspector, send, port} = await inspected(t, {
		executor: {
			...fakeQueue([]),
			jobs() {
				asked.open();
				return never();
			},
		},
	});
	const hanging = t.throwsAsync(send('GET', '/jobs'), {code: 'ECONNRESET'});
	await asked.promise;
	await Promise.all([inspector.close(), inspector.close(), hanging]);
	await using again = await startInspector(bus, {port: Number(port)});
	t.is(new URL(again.url).port, port);
});

test('a run that outlives close() ends as it would have', async t => {
	const {bus, inspector, errors} = await inspected(t);
	const held = gate();
	bus.on('slow', () => held.promise);
	const run = bus.emitAsync('slow');
	await inspector.close();
	held.fail(new Error('late'));
	await t.throwsAsync(run, {message: 'late'});
	t.deepEqual(errors, []);
});

test('a closed inspector is not kept by its bus', async t => {
	const bus = new ChainEventEmitter();
	const reference = await (async () => {
		const executor = fakeQueue([]);
		await (await startInspector(bus, {executor})).close();
		return new WeakRef(executor);
	})();
	t.true(await isCollected(reference));
	t.false(bus.isDestroyed);
});
