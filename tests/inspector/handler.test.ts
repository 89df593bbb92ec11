import {once} from 'node:events';
import {createServer, request} from 'node:http';
import {text} from 'node:stream/consumers';
import test from 'ava';
import express from 'express';
import {inspectorHandler, toNodeHandler} from 'chainbus/inspector';
import {setup, throwing} from '../helpers/index.js';
import {fakeQueue} from './fake-queue.js';
import {mounted, origin} from './mounted.js';

const subject = {event: 'pay', id: '1'};
const ending = {...subject, finishedAt: 5};
const failedJob = (more = {}) => ({
	...subject,
	status: 'failed',
	submittedAt: new Date(),
	finishedAt: new Date(5),
	error: new Error('no'),
	...more,
});
const readings = ['/', '/page.js', '/page.css', '/icon.svg', '/overview', '/jobs', '/job', '/failures', '/group'];
const actions = ['/retry', '/cancel', '/retry-many'];

function withQueue(t, options = {}, jobs = [failedJob()]) {
	const executor = fakeQueue(jobs);
	const page = mounted(t, {executors: [executor], ...options});
	const act = (path, init = {}) => page.send('POST', path, subject, {body: JSON.stringify([ending]), ...init});
	return {...page, executor, act};
}

for (const answer of [false, undefined, 'true', 1, {}, Promise.resolve('yes'), new Response()]) {
	test(`no route answers if authorize gives ${String(answer)} (${typeof answer})`, async t => {
		const {send, act, executor} = withQueue(t, {authorize: () => answer});
		const responses = [
			...[...readings, '/missing'].map(path => send('GET', path, subject)),
			...actions.map(path => act(path)),
		];
		for (const response of await Promise.all(responses)) {
			t.deepEqual([response.status, await response.text()], [403, 'Forbidden']);
		}

		t.deepEqual(executor.actions, []);
	});
}

test('authorize is asked for every request, and may be async', async t => {
	const asked = [];
	const {send} = withQueue(t, {authorize: async ({url}) => asked.push(new URL(url).pathname) > 0});
	for (const path of readings) {
		t.is((await send('GET', path, subject)).status, 200);
	}

	t.deepEqual(asked, readings);
});

test('an authorize that throws lets nobody in, and its error goes only to the logger', async t => {
	const {bus, errors} = setup();
	const response = await withQueue(t, {bus, authorize: throwing(new Error('the secret is wrong'))}).send('GET', '/');
	t.deepEqual([response.status, await response.text()], [500, 'The request could not be authorized']);
	t.is(errors.length, 1);
});

test('readOnly refuses every action', async t => {
	const {act, get, executor} = withQueue(t, {readOnly: true});
	for (const path of actions) {
		t.is((await act(path)).status, 403);
	}

	t.deepEqual(executor.actions, []);
	t.like(await get('/overview'), {isReadOnly: true, hasBus: false});
});

const origins = {
	'no Origin': [false, {}],
	'another Origin': [false, {origin: 'https://other.test'}],
	'the Origin of another port': [false, {origin: `${origin}:8443`}],
	'its own host without HTTPS': [false, {origin: 'http://shop.test'}],
	'the Origin null': [false, {origin: 'null'}],
	'a sibling site': [false, {origin, 'sec-fetch-site': 'same-site'}],
	'its own Origin': [true, {origin}],
	'the host that a proxy has forwarded': [
		true,
		{origin: 'https://outer.test', 'x-forwarded-host': 'outer.test, inner'},
	],
	"the browser's word behind a proxy that forwards no host": [
		true,
		{origin: 'https://outer.test', 'sec-fetch-site': 'same-origin'},
	],
};

for (const [title, [isLetIn, headers]] of Object.entries(origins)) {
	test(`a request with ${title} ${isLetIn ? 'acts' : 'changes nothing'}`, async t => {
		const {act, executor} = withQueue(t);
		t.is((await act('/retry', {headers})).status, isLetIn ? 200 : 403);
		t.is(executor.actions.length, isLetIn ? 1 : 0);
	});
}

test('a body is read only up to its limit', async t => {
	const {act, executor} = withQueue(t);
	const endless = new ReadableStream({pull: controller => controller.enqueue(new Uint8Array(1024))});
	t.is((await act('/retry', {body: endless, duplex: 'half'})).status, 413);
	t.deepEqual(executor.actions, []);
});

test('a wrong body or queue is refused in words', async t => {
	const {act, send} = withQueue(t);
	for (const body of ['{', '[{"event":"pay"}]']) {
		t.regex(await (await act('/retry-many', {body})).text(), /Expected `body` to be JSON with a list/);
	}

	t.regex(
		await (await send('GET', '/jobs', {queue: 'other'})).text(),
		/Expected `queue` to be one of queue, got "other"/,
	);
});

test('the page is served with and without a slash after basePath, and nothing is served beside it', async t => {
	const {send} = withQueue(t, {basePath: '/admin/jobs/'});
	t.regex(await (await send('GET', '/admin/jobs')).text(), /src="\.\/jobs\/page\.js"/);
	t.regex(await (await send('GET', '/admin/jobs/')).text(), /src="page\.js"/);
	t.like(await send('HEAD', '/admin/jobs/'), {status: 200, body: null});
	t.regex((await send('GET', '/admin/jobs/overview')).headers.get('content-security-policy'), /default-src 'none'/);
	for (const path of ['/overview', '/admin/jobs-2/overview', '/admin/jobs/runs']) {
		t.is((await send('GET', path)).status, 404);
	}
});

test('the frames of chainbus and of Node are marked to be folded', async t => {
	const stack = [
		'Error: no',
		'charge (/app/shop.js:1:1)',
		'run (/app/node_modules/chainbus/dist/a.js:1:1)',
		'tick (node:internal/timers:1:1)',
		'get (/app/node_modules/pg/a.js:1:1)',
	].join('\n    at ');
	const {get} = withQueue(t, {}, [failedJob({error: Object.assign(new Error('no'), {stack})})]);
	t.deepEqual((await get('/job', subject)).error.folded, [1, 2]);
});

test('only the latest 1,000 failures are grouped, and a group is retried 10,000 at a time', async t => {
	const jobs = Array.from({length: 10_001}, (_, index) => failedJob({id: String(index), error: 'no'}));
	const {get} = withQueue(t, {}, jobs);
	const failures = await get('/failures');
	t.like(failures, {hasMore: true, groups: [{size: 1000, latest: {length: 20}}]});
	t.like(await get('/group', {event: 'pay', key: failures.groups[0].key}), {hasMore: true, jobs: {length: 10_000}});
});

test('bad arguments are named', async t => {
	const good = {executors: [fakeQueue([])], authorize: () => true};
	const refusals = [
		[undefined, 'Expected `options` to be an object, got undefined'],
		[{...good, authorize: undefined}, 'Expected `authorize` to be a function, got undefined'],
		[{...good, executors: good.executors[0]}, 'Expected `executors` to be a list of QueueExecutors, got an object'],
		[{...good, executors: []}, /^Expected `executors` to be a list with a QueueExecutor/],
		[{...good, executors: [{}]}, 'Expected `executors[0]` to be a QueueExecutor, got an object'],
		[{...good, executors: [{...fakeQueue([]), [Symbol.for('chainbus.copy')]: {}}]}, /same copy of chainbus/],
		[{...good, basePath: 'admin'}, /^Expected `basePath` to be a path that begins with a slash.*got "admin"/],
		[{...good, readOnly: 'false'}, /^Expected `readOnly` to be a boolean/],
		[{...good, bus: {}}, /^Expected `bus` to be a ChainEventEmitter/],
	];
	for (const [options, message] of refusals) {
		t.throws(() => inspectorHandler(options), {instanceOf: TypeError, message});
	}

	t.throws(() => toNodeHandler({}), {message: 'Expected `handler` to be a function, got an object'});
	await t.throwsAsync(inspectorHandler(good)({headers: {}}), {message: /use `toNodeHandler`/});
});

test('a misspelt readOnly is warned of', t => {
	const {bus, warnings} = setup();
	inspectorHandler({executors: [], bus, authorize: () => true, readonly: true});
	t.regex(String(warnings), /readOnly/);
});

/** Whatever its headers say, a request goes to this server. */
async function serving(t, listener) {
	const server = createServer(listener).listen(0, '127.0.0.1');
	await once(server, 'listening');
	t.teardown(() => server.close().closeAllConnections());
	const {port} = server.address();
	return async (method, path, {body, ...headers} = {}) => {
		const asking = request({
			host: '127.0.0.1',
			port,
			method,
			path,
			headers: {origin: `http://127.0.0.1:${port}`, ...headers},
		});
		const [response] = await once(asking.end(body), 'response');
		return {status: response.statusCode, headers: response.headers, body: await text(response)};
	};
}

const parsers = {
	'no parser': (_, __, next) => next(),
	'express.json()': express.json(),
	'express.raw()': express.raw({type: '*/*'}),
};

for (const [title, parser] of Object.entries(parsers)) {
	test(`mounted in Express after ${title}, it gets the whole path, the cookies and the body`, async t => {
		const {handler, executor} = withQueue(t, {
			basePath: '/admin',
			authorize: ({headers}) => headers.get('cookie') === 'user=ada',
		});
		const send = await serving(t, express().use(parser).use('/admin', toNodeHandler(handler)));
		const asking = {'content-type': 'application/json', body: JSON.stringify([ending])};
		t.like(await send('POST', '/admin/retry-many', asking), {status: 403});
		t.like(await send('POST', '/admin/retry-many', {...asking, cookie: 'user=ada'}), {status: 200, body: '1'});
		t.deepEqual(executor.actions, [['retry', 'pay', '1']]);
	});
}

test('on node:http a large body and a bad Host are refused, and the server goes on', async t => {
	const send = await serving(t, toNodeHandler(withQueue(t).handler));
	t.like(await send('POST', '/retry-many', {body: 'x'.repeat(1_000_000)}), {status: 413});
	t.like(await send('GET', '/', {host: 'no host'}), {status: 400});
	t.like(await send('GET', '/'), {status: 200});
});

test("toNodeHandler keeps every cookie, and hands a handler's error to Express", async t => {
	const app = express()
		.use('/cookies', (_, response, next) => response.cookie('a', '1') && next())
		.use(
			'/cookies',
			toNodeHandler(
				() =>
					new Response('', {
						headers: [
							['set-cookie', 'b=2'],
							['set-cookie', 'c=3'],
						],
					}),
			),
		)
		.use(toNodeHandler(throwing(new Error('broken'))))
		.use((error, _, response, _next) => response.status(502).end(error.message));
	const send = await serving(t, app);
	t.deepEqual((await send('GET', '/cookies')).headers['set-cookie'], ['a=1; Path=/', 'b=2', 'c=3']);
	t.like(await send('GET', '/'), {status: 502, body: 'broken'});
});

test.serial("on node:http a handler's error is logged, and answered with a 500", async t => {
	const logged = [];
	const {error} = console;
	console.error = (...parts) => logged.push(parts);
	t.teardown(() => Object.assign(console, {error}));
	const send = await serving(t, toNodeHandler(throwing(new Error('broken'))));
	t.like(await send('GET', '/'), {status: 500, body: ''});
	t.regex(String(logged), /broken/);
});
