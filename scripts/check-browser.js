// Runs the pages in tests/browser, each bundled with the built package, in real Chromium under a policy that forbids eval.
import assert from 'node:assert/strict';
import {once} from 'node:events';
import {existsSync} from 'node:fs';
import {createServer} from 'node:http';
import path from 'node:path';
import {build} from 'esbuild';
import {chromium} from 'playwright-core';

const executablePath =
	process.env.CHROMIUM
	?? process.env.PATH.split(path.delimiter)
		.map(folder => path.join(folder, 'chromium'))
		.find(file => existsSync(file));
assert.ok(executablePath, 'chromium is not on the PATH. Install it, or set CHROMIUM to its path.');

const routes = {};
for (const name of ['page', 'core-page']) {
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

const browser = await chromium.launch({
	executablePath,
	args: [
		'--disable-gpu',
		'--disable-quic',
		'--disable-background-networking',
		'--disable-component-update',
		'--disable-sync',
	],
});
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
	assert.deepEqual(problems, []);
	console.log(`The core, main and flow entries work in Chromium ${browser.version()} without unsafe-eval`);
} finally {
	await browser.close();
	server.close();
}
