import assert from 'node:assert/strict';
import {spawn} from 'node:child_process';
import {createHmac} from 'node:crypto';
import {once} from 'node:events';
import {createInterface} from 'node:readline';
import pg from 'pg';
import {onPostgres, onSqlite, openSqlite} from '../../examples/shop/database.js';
import {until} from '../helpers/index.js';

const password = 'a long password';
const secret = 'a secret';
const customer = 'customer@example.com';

async function startShop(directory, url) {
	const env = {
		...process.env,
		DATABASE_URL: url,
		STAFF_PASSWORD: password,
		SHOP_SECRET: secret,
		PAYMENT_TIMEOUT: '25000',
		REPORT_CRON: '*/10 * * * * *',
	};
	const main = spawn(process.execPath, ['--import=tsx', 'main.ts'], {
		cwd: directory,
		env,
		stdio: ['ignore', 'pipe', 'pipe'],
	});
	const shop = {main, servers: [], workers: [], log: []};
	createInterface(main.stderr).on('line', line => shop.log.push(line));
	createInterface(main.stdout).on('line', line => {
		const [, kind, pid, address] = /^(web server|worker): process (\d+)(?:, (.*))?/.exec(line) ?? [];
		if (kind !== undefined) {
			(address ? shop.servers : shop.workers).push({pid: Number(pid), address});
		}
	});
	return shop;
}

async function visit(context, {address}) {
	const page = await context.newPage();
	await page.goto(address);
	return page;
}

async function enter(page, button, email) {
	await page.getByLabel('Email').fill(email);
	await page.getByLabel('Password').fill(password);
	await page.getByLabel('Company').fill('acme');
	await page.getByRole('button', {name: button}).click();
}

/** Gives the order's id. */
async function order(page, quantities) {
	for (const product of ['tea', 'cup', 'samovar']) {
		await page.locator(`[name=${product}]`).fill(String(quantities[product] ?? 0));
	}

	const [response] = await Promise.all([
		page.waitForResponse(response => response.url().endsWith('/api/orders') && response.request().method() === 'POST'),
		page.getByRole('button', {name: 'Order'}).click(),
	]);
	return (await response.json()).id;
}

const rowOf = (page, id) => page.locator(`[id="${id}"]`);
const shows = (page, id, status) => rowOf(page, id).filter({hasText: status}).waitFor({timeout: 60_000});
const press = (page, id, name) => rowOf(page, id).getByRole('button', {name}).click();

async function misbehave({address}, customers, staffers, query) {
	const statusOf = async (context, path, data, headers) =>
		(await context.request.post(`${address}/${path}`, {data, headers})).status();
	const hasty = {id: 'hasty', lines: [{product: 'samovar', quantity: 1}]};
	assert.equal(await statusOf(customers, 'api/orders'), 400);
	assert.equal(await statusOf(customers, 'api/orders', Buffer.from('{'), {'content-type': 'application/json'}), 400);
	assert.equal(await statusOf(customers, 'api/orders', hasty), 200);
	assert.equal(await statusOf(customers, 'api/orders/hasty/cancel'), 200);
	assert.equal(await statusOf(customers, 'api/orders', hasty), 409);
	assert.equal(await statusOf(customers, 'provider/pay/hasty'), 409);
	assert.equal(await statusOf(staffers, 'api/staff/review', {id: 'hasty', isApproved: true}), 409);

	const signature = createHmac('sha256', secret).update('webhook hasty late').digest('hex');
	assert.equal(await statusOf(customers, 'webhooks/payment', {id: 'hasty', reference: 'late'}, {signature}), 200);
	await until(async () => (await query('select 1 from refunds')).length > 0);
}

async function play({servers, workers}, [customers, staffers, strangers], query) {
	const [first, second] = servers;
	const subjectsFor = async recipient =>
		(await query('select subject from mails where recipient = $1', recipient)).map(({subject}) => subject).sort();
	const staffGot = pattern =>
		until(async () => (await subjectsFor('staff@example.com')).some(subject => pattern.test(subject)));

	// A second signup of the address rolls back, and sends no mail.
	const here = await visit(customers, first);
	await enter(here, 'Sign up', customer);
	await here.getByRole('heading', {name: 'Orders'}).waitFor();
	const stranger = await visit(strangers, second);
	await enter(stranger, 'Sign up', customer);
	await stranger.getByText('has an account already').waitFor();
	assert.equal((await strangers.request.post(`${first.address}/api/orders`, {data: {lines: []}})).status(), 401);
	assert.equal((await customers.request.post(`${first.address}/api/orders`, {data: {lines: []}})).status(), 400);
	assert.equal((await customers.request.post(`${first.address}/api/staff/review`, {data: {}})).status(), 403);
	assert.equal((await customers.request.get(`${second.address}/inspector/`)).ok(), false);

	// What is ordered on one server shows on the other.
	const there = await visit(customers, second);
	const staff = await visit(staffers, second);
	await enter(staff, 'Log in', 'staff@example.com');
	const unpaid = await order(here, {cup: 3});
	const large = await order(here, {tea: 2, samovar: 1});
	const cancelled = await order(here, {tea: 5});
	await shows(there, cancelled, 'awaiting payment');
	await press(there, cancelled, 'Cancel');
	await shows(here, cancelled, 'cancelled');

	await misbehave(first, customers, staffers, query);

	process.kill(first.pid, 'SIGKILL');
	await press(staff, large, 'Approve');
	await press(there, large, 'Pay');
	await shows(there, large, 'on its way');
	process.kill(workers[0].pid, 'SIGKILL');
	await customers.request.post(`${second.address}/provider/pay/${large}`);
	await shows(there, large, 'delivered');

	for (const description of ['Black', 'Black tea', 'Smoked black tea']) {
		await staffers.request.post(`${second.address}/api/staff/describe`, {data: {product: 'tea', description}});
	}

	await shows(there, unpaid, 'cancelled');
	await staffGot(new RegExp(`^Alert: order:placed ${unpaid} failed at "payment"`));
	await staffGot(new RegExp(`^Delivered: ${large}$`));
	await staffGot(/^1 orders have been delivered/);
	await until(
		async () => (await subjectsFor(customer)).length > 2 && (await query('select 1 from search_index')).length > 0,
	);
	const valuesOf = async text => (await query(text)).map(row => Object.values(row).join(' '));
	assert.deepEqual(await subjectsFor(customer), [
		`Invoice for order ${large}`,
		`Order ${unpaid} is cancelled: It could not be completed`,
		'Welcome',
	]);
	assert.deepEqual(await valuesOf('select name, stock from products order by name'), [
		'cup 200',
		'samovar 2',
		'tea 498',
	]);
	assert.deepEqual(await valuesOf('select order_id, amount from payments where is_void = 0'), [`${large} 256`]);
	assert.deepEqual(await valuesOf('select reference from refunds'), ['late']);
	await until(async () => (await valuesOf('select words from search_index'))[0] === 'smoked black tea');
	assert.ok((await valuesOf('select event, email, status from audit')).includes(`staff:review ${customer} failed`));

	await staff.getByRole('link', {name: 'The inspector'}).click();
	await staff.getByText('report:nightly').first().waitFor();
}

/** Starts the installed shop with its one command, and uses it as a customer and the staff would. */
export async function driveShop(browser, directory, url) {
	const shop = await startShop(directory, url);
	const exit = once(shop.main, 'exit');
	const contexts = await Promise.all([1, 2, 3].map(() => browser.newContext()));
	let database;
	try {
		await until(() => shop.servers.length === 2 && shop.workers.length === 2);
		database = url.startsWith('postgres')
			? onPostgres(new pg.Pool({connectionString: url}))
			: onSqlite(await openSqlite(url));
		await play(shop, contexts, database.query);
		assert.deepEqual(
			shop.log.filter(line => line.includes('chainbus:') && !line.includes('timed out after 25000 ms')),
			[],
		);
	} catch (error) {
		console.error(shop.log.join('\n'));
		throw error;
	} finally {
		await Promise.all([database?.close(), ...contexts.map(context => context.close())]);
		shop.main.kill('SIGTERM');
		await exit;
	}
}
