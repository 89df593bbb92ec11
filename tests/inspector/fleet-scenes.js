// What an operator does on the page of a real queue. scripts/check-inspector.js plays these in Chromium.
import assert from 'node:assert/strict';
import {spawn, spawnSync} from 'node:child_process';
import {once} from 'node:events';
import {symlinkSync} from 'node:fs';
import path from 'node:path';
import {setTimeout as pause} from 'node:timers/promises';
import {hasSqliteDriver, newFolder, openDatabase} from '../sqlite/drivers.js';
import {applications, basePath, listen, reverseProxy} from './applications.js';
import {place, storeFront} from './store-front.js';

const sees = (page, selector, text) => page.locator(selector).filter({hasText: text}).first().waitFor();
const click = (page, role, name) => page.getByRole(role, {name}).first().click();
const logger = {error() {}, warn() {}};

/** With `SCREENSHOTS` set to a folder, each view is saved there. */
async function shoot(page, name) {
	if (process.env.SCREENSHOTS) {
		await page.screenshot({path: path.join(process.env.SCREENSHOTS, `${name}.png`)});
	}
}

/** A web server's bus and two services, on one SQLite file, with orders that have ended in every way. */
async function openShop(installed) {
	const [chainbus, {QueueExecutor, startWorker}] = [installed('chainbus'), installed('chainbus/sqlite')];
	const folder = newFolder();
	const file = folder.newFile();
	const connection = openDatabase(file);
	const bank = {isDown: true};
	const [executor, crm] = ['orders', 'crm'].map(queue => new QueueExecutor({connection, queue, logger}));
	function busOn(executor, variant) {
		const bus = new chainbus.ChainEventEmitter({executor, logger});
		storeFront(chainbus, bank)(bus, variant);
		return bus;
	}

	const bus = busOn(executor);
	const worker = await startWorker(busOn(executor), {connection, queue: 'orders', concurrency: 5, logger});
	await (await startWorker(busOn(crm, 'crm'), {connection, queue: 'crm', from: ['orders'], logger})).close();
	await executor.setLimits({concurrency: 20, intervalCap: 500, interval: 1000});
	await executor.schedule('report:send', {id: 'new year', cron: '0 9 1 1 *', timezone: 'Europe/Lisbon'});

	async function settled() {
		for (let busy = 1; busy > 0;) {
			await pause(20);
			const {waiting, running} = await executor.counts();
			busy = waiting + running;
		}
	}

	async function fill() {
		const cards = ['flaky', 'empty', 'good', 'down', 'down', 'good', 'down', 'good'];
		for (const [index, card] of cards.entries()) {
			await place(bus, `A${index + 1}`, {card, ...(card === 'empty' && {isStuck: true})});
			await settled();
		}

		await bus.cancel('order:placed', 'A3');
		for (const id of ['A1', 'A6']) {
			await bus.send('order:placed', id, 'packed', {by: 'Ada'});
			await executor.result('order:placed', id);
		}

		await settled();
	}

	async function close() {
		await worker.close();
		await Promise.all([executor.close(), crm.close()]);
		connection.close();
		folder.dispose();
	}

	return {bus, executor, executors: [executor, crm], file, bank, fill, settled, close};
}

/** Another page that the signed-in operator has open. Its origin differs only by the port, so it gets the cookie sent. */
async function postFromElsewhere(page, url) {
	const elsewhere = await listen((_, response) =>
		response
			.writeHead(200, {'content-type': 'text/html'})
			.end(`<form method="post" action="${url}"><button>Go</button></form>`),
	);
	const other = await page.context().newPage();
	try {
		await other.goto(elsewhere.url);
		await click(other, 'button', 'Go');
		await sees(other, 'body', "has to come from the inspector's own page");
	} finally {
		await other.close();
		elsewhere.close();
	}
}

async function operate(page, root, {executor, bank, settled}) {
	const home = root + basePath;
	await sees(page, 'body', 'Forbidden');
	await page.goto(`${root}/login`);
	await page.goto(home);
	await sees(page, '[aria-label=orders]', /1 live worker.*5 failed.*20 at once.*new year.*update contact of crm/);
	await sees(page, '[aria-label=crm]', /no live worker.*2 waiting.*update contact\/A1/);
	await shoot(page, 'overview');

	await click(page, 'link', '5 failed');
	await page.waitForFunction(() => document.querySelectorAll('#rows [role=option]').length === 5);
	await page.locator('#rows [role=option]').filter({hasText: 'A3'}).getByRole('img', {name: 'cancelled'}).waitFor();
	await page.locator('#rows').getByText('A2').click();
	await page.locator('.timeline li').filter({hasText: 'undo failed'}).getByRole('img', {name: 'failed'}).waitFor();
	await sees(page, '#progress', /Input.*teapot.*failed after 3 attempts.*chargeCard/s);
	assert.doesNotMatch(await page.locator('#progress').innerText(), /node_modules/);
	await shoot(page, 'failed-job');
	await page.locator('.stack summary').first().click();
	assert.match(await page.locator('#progress').innerText(), /node_modules\/chainbus/);

	await click(page, 'link', 'invoice:write I-A2');
	await sees(page, '.heading', /invoice:write.*Parent.*order:placed A2.*failed/);
	await page.goBack();
	await page.reload();
	await sees(page, '.heading', /order:placed.*failed.*A2/);
	assert.equal(await page.getByLabel('Status').inputValue(), 'failed');

	await page.goto(`${home}/?view=jobs&queue=orders&jobEvent=order:placed&job=A1`);
	await sees(page, '#progress', /after 2 attempts.*message received.*slept.*send receipt.*Result.*shipped A1/s);
	await shoot(page, 'completed-job');
	await click(page, 'link', 'update contact');
	await sees(page, '#progress', 'Waits for a worker');
	assert.equal(await page.getByLabel('Queue', {exact: true}).inputValue(), 'crm');

	await page.goto(`${home}?view=runs&id=A2`);
	await page.locator('#rows').getByText('its job: failed').click();
	await sees(page, '.heading', /failed.*Job.*order:placed A2/);
	await shoot(page, 'runs');
	await click(page, 'link', 'order:placed A2');
	await sees(page, '#progress', 'the warehouse is closed');

	await postFromElsewhere(page, `${home}/cancel?event=order:placed&id=A8`);
	assert.equal((await executor.job('order:placed', 'A8')).status, 'delayed');

	await click(page, 'button', 'Failures');
	await click(page, 'button', 'Retry this group');
	await sees(page, '.card', /3 jobs.*the bank does not answer.*Yes, retry 3 jobs/s);
	await shoot(page, 'failures');
	assert.equal((await executor.counts()).failed, 5);
	bank.isDown = false;
	await click(page, 'button', 'Yes, retry 3 jobs');
	await sees(page, '[role=status]', 'Retried 3 jobs.');
	await settled();
	assert.equal((await executor.counts()).failed, 2);

	await page.context().request.get(`${root}/logout`);
	await sees(page, '[role=alert]', 'sign in again');
}

async function useOnPhone(page, root) {
	async function fits(name, selector, text) {
		await sees(page, selector, text);
		await shoot(page, `phone-${name}`);
		assert.equal(await page.evaluate(() => document.documentElement.scrollWidth), 375, `${name} is too wide`);
	}

	await page.setViewportSize({width: 375, height: 740});
	await page.goto(root + basePath);
	await fits('overview', '[aria-label=crm]', 'waiting');
	await click(page, 'button', 'Failures');
	await fits('failures', '.card', 'the bank does not answer');
	assert.equal(await page.getByRole('button', {name: 'Retry'}).count(), 0);
	await click(page, 'button', 'Jobs');
	await fits('jobs', '#rows', 'Waits for the message');
	await page.locator('#rows').getByText('A2', {exact: true}).click();
	await fits('job', '#progress', 'undo failed');
	assert.equal(await page.getByRole('button', {name: 'Retry'}).count(), 0);
	assert.doesNotMatch(await page.content(), /teapot/);
	await click(page, 'link', 'All jobs');
	await page.locator('#rows').waitFor();
	await click(page, 'button', 'Runs');
	await fits('runs', '#rows', 'its job: cancelled');
	await page.locator('#rows').getByText('its job: cancelled').click();
	await fits('run', '#waterfall', 'send');
}

/** The project has the SQLite driver at most, and none of the application's code. */
async function useCommand({consumer, withPage}, file) {
	if (process.getBuiltinModule('node:sqlite') === undefined) {
		symlinkSync(
			path.resolve('node_modules/better-sqlite3'),
			path.join(consumer.directory, 'node_modules/better-sqlite3'),
		);
	}

	const command = path.join(consumer.directory, 'node_modules/.bin/chainbus');
	assert.match(spawnSync(command, ['--version'], {encoding: 'utf8'}).stdout, /^\d+\.\d+\.\d+/);
	const server = await listen(() => {});
	for (const [scheme, advice] of Object.entries({redis: /npm install bullmq ioredis/, postgres: /npm install pg/})) {
		const words = ['jobs', '--queue', 'orders', '--connection', `${scheme}://127.0.0.1:${server.port}`];
		const {status, stderr} = spawnSync(command, words, {encoding: 'utf8'});
		assert.match(stderr, advice);
		assert.equal(status, 3);
	}

	server.close();
	const child = spawn(command, ['inspect', '--connection', file, '--queue', 'orders'], {
		stdio: ['ignore', 'pipe', 'ignore'],
	});
	try {
		const [url] = await once(child.stdout, 'data', {signal: AbortSignal.timeout(60_000)});
		await withPage(String(url).trim(), async page => {
			await click(page, 'link', '1 delayed');
			await page.locator('#rows').getByText('A8').click();
			await page.reload();
			await click(page, 'button', 'Cancel job');
			await click(page, 'button', 'Yes, cancel');
			await sees(page, '.timeline', /cancelled.*reserve stock.*undone/s);
		});
	} finally {
		child.kill();
	}
}

export async function playFleetScenes(stage) {
	const {installed, withPage} = stage;
	assert.ok(hasSqliteDriver(), 'There is no SQLite driver. Run `npm run install:sqlite`, or use Node 22.13 or later.');

	async function withShop(title, application, options, play) {
		const shop = await openShop(installed);
		const {executors, bus} = shop;
		const server = await listen(application(installed('chainbus/inspector'), {executors, bus, ...options}));
		const proxy = await listen(reverseProxy('/back-office', server.port));
		try {
			await shop.fill();
			await play(shop, {direct: server.url, proxied: `${proxy.url}/back-office`});
			console.log(`✔ ${title}`);
		} finally {
			proxy.close();
			server.close();
			await shop.close();
		}
	}

	for (const [name, application] of Object.entries(applications)) {
		await withShop(
			`in ${name}, behind a login, a base path and a reverse proxy`,
			application,
			{showData: true},
			(shop, {proxied}) => withPage(proxied + basePath, page => operate(page, proxied, shop)),
		);
	}

	await withShop('read-only, every view fits a phone', applications.Express, {readOnly: true}, (_, {direct}) =>
		withPage(`${direct}/login`, page => useOnPhone(page, direct)),
	);
	await withShop('the command serves it, with no other driver', applications.Express, {}, ({file}) =>
		useCommand(stage, file),
	);
}
