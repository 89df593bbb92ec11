// Uses the inspector's page in real Chromium, as it is served from the packed package, by `import` and by `require`.
import assert from 'node:assert/strict';
import {spawn} from 'node:child_process';
import {once} from 'node:events';
import {existsSync} from 'node:fs';
import {createRequire} from 'node:module';
import path from 'node:path';
import {launchChromium} from './chromium.js';
import {playFleetScenes} from '../tests/inspector/fleet-scenes.js';
import {scenes} from '../tests/inspector/scenes.js';
import {createConsumer} from './consumer.js';

const consumer = createConsumer();
consumer.install(consumer.pack());
for (const absent of ['preact', 'esbuild', 'bullmq']) {
	assert.ok(!existsSync(path.join(consumer.directory, 'node_modules', absent)), `${absent} was installed too`);
}

const browser = await launchChromium();

/** Anything that the page throws, that its policy refuses, or that it asks of another server fails the check. */
async function withPage(url, action) {
	const context = await browser.newContext({viewport: {width: 1360, height: 800}});
	const page = await context.newPage();
	const problems = [];
	page.on('pageerror', error => problems.push(error));
	page.on(
		'console',
		message =>
			message.type() === 'error'
			&& !message.text().startsWith('Failed to load resource')
			&& problems.push(message.text()),
	);
	page.on('request', request => new URL(request.url()).origin !== new URL(url).origin && problems.push(request.url()));
	try {
		await page.goto(url);
		await action(page);
	} finally {
		await context.close();
		assert.deepEqual(problems, []);
	}
}

async function checkCommonJs() {
	consumer.write(
		'serve.cjs',
		`
		const assert = require('node:assert');
		assert.match(require.resolve('chainbus/inspector'), /cjs/);
		const bus = new (require('chainbus').ChainEventEmitter)();
		require('chainbus/inspector').startInspector(bus).then(({url}) => {
			bus.emit('from CommonJS');
			console.log(url);
		});`,
	);
	const child = spawn(process.execPath, ['--no-experimental-require-module', 'serve.cjs'], {
		cwd: consumer.directory,
		stdio: ['ignore', 'pipe', 'inherit'],
	});
	try {
		const [url] = await once(child.stdout, 'data', {signal: AbortSignal.timeout(60_000)});
		await withPage(String(url).trim(), page => page.locator('#rows').getByText('from CommonJS').waitFor());
	} finally {
		child.kill();
	}
}

try {
	const installed = createRequire(path.join(consumer.directory, 'package.json'));
	const [chainbus, {startInspector}] = [installed('chainbus'), installed('chainbus/inspector')];
	for (const [title, {options = () => ({}), play}] of Object.entries(scenes)) {
		const bus = new chainbus.ChainEventEmitter({logger: {error() {}}});
		const given = options();
		const inspector = await startInspector(bus, given);
		await withPage(inspector.url, page => play({page, bus, chainbus, inspector, ...given})).finally(() =>
			inspector.close(),
		);
		console.log(`✔ ${title}`);
	}

	await playFleetScenes({consumer, installed, withPage});
	await checkCommonJs();
	console.log(`✔ the CommonJS build serves it too\nThe inspector works in Chromium ${browser.version()}`);
} finally {
	await browser.close();
}
