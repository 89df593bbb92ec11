// Runs the pages in tests/browser, each bundled with the built package, in real Chromium under a policy that forbids eval.
import assert from 'node:assert/strict';
import {once} from 'node:events';
import {createServer} from 'node:http';
import {build} from 'esbuild';
import {launchChromium} from './chromium.js';

const routes = {};
for (const name of ['page', 'core-page', 'tab', 'tab-worker']) {
	const {
		outputFiles: [bundle],
	} = await build({
		entryPoints: [`tests/browser/${name}.js`],
		bundle: true,
		minify: true,
		format: 'esm',
		platform: 'browser',
		tsconfigRaw: {},
		write: false,
	});
	routes[`/${name}`] = [
		'text/html',
		`<!doctype html><title>chainbus</title><script type="module" src="/${name}.js"></script>`,
	];
	routes[`/${name}.js`] = ['text/javascript', bundle.text];
}

const server = createServer((request, response) => {
	const [type, body] = routes[request.url] ?? ['text/plain', 'fetched'];
	response.writeHead(200, {'content-type': type, 'content-security-policy': "default-src 'self'"}).end(body);
}).listen(0, '127.0.0.1');
await once(server, 'listening');

const browser = await launchChromium();
try {
	const page = await browser.newPage();
	const problems = [];
	page.on('pageerror', error => problems.push(error));
	const reportOf = async name => {
		await page.goto(`http://127.0.0.1:${server.address().port}/${name}`);
		return JSON.parse(
			await page
				.locator('output')
				.textContent({timeout: 15_000})
				.catch(error => assert.ifError(problems[0] ?? error)),
		);
	};

	assert.deepEqual(await reportOf('core-page'), {
		result: 42,
		timedOut: 'TimeoutError',
		statuses: ['stopped', 'stopped', 'aborted'],
	});
	assert.deepEqual(await reportOf('page'), {
		evalIsBlocked: true,
		result: {doubled: 42, attempt: 2},
		timedOut: 'TimeoutError',
		undone: ['reserved'],
		fromDom: 'detail',
		longChain: 20_000,
		stream: 'A',
		chain: 'fetched',
		disposed: true,
	});

	// Two tabs of one context share their BroadcastChannels.
	const context = await browser.newContext();
	const tabs = await Promise.all([context.newPage(), context.newPage()]);
	for (const tab of tabs) {
		tab.on('pageerror', error => problems.push(error));
		await tab.goto(`http://127.0.0.1:${server.address().port}/tab`);
	}

	await tabs[0].evaluate(() => {
		const {bus} = globalThis.app;
		bus.emit('cart:add', new Map([['tea', 2]]));
		bus.emit('cart:broken', globalThis.document.body);
		bus.emit('price:ask', [8, 12]);
	});
	const reports = await Promise.all(
		tabs.map(tab =>
			tab.evaluate(async () => {
				const {bus, heard, logged} = globalThis.app;
				if (!heard.includes('price:total 20')) {
					await bus.waitFor('price:total', {timeout: 15_000});
				}

				return {heard: heard.filter(line => !line.includes('broken')), logged: logged.length};
			}),
		),
	);
	assert.deepEqual(reports, [
		{heard: ['cart:add tea,2', 'price:ask 8,12', 'price:total 20'], logged: 1},
		{heard: ['cart:add tea,2', 'price:total 20'], logged: 0},
	]);
	assert.deepEqual(problems, []);
	console.log(`The core, main and flow entries work in Chromium ${browser.version()} without unsafe-eval`);
} finally {
	await browser.close();
	server.close();
}
