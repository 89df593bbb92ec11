// These run in one process, on a database in memory, with no queue.
import assert from 'node:assert/strict';
import {test} from 'node:test';
import {explore, record} from 'chainbus/testing';
import {createBus} from './bus.js';
import {onSqlite, openSqlite} from './database.js';
import {createTables} from './tables.js';

const state = {user: {email: 'customer@example.com', tenant: 'acme', isStaff: false}};
const order = {
	id: 'A1',
	tenant: 'acme',
	lines: [
		{product: 'tea', quantity: 2},
		{product: 'samovar', quantity: 1},
	],
};

async function openShop() {
	const database = onSqlite(await openSqlite(':memory:'));
	await createTables(database);
	await database.query("insert into orders values ($1, $2, 0, 'placed', null)", order.id, state.user.email);
	return {bus: createBus(database, {logger: {error() {}}}), query: database.query};
}

await test('an order without a login is refused, and that is in the audit log', async () => {
	const {bus, query} = await openShop();
	await assert.rejects(bus.enqueue('order:placed', order), {status: 401});
	await bus.drain();
	assert.deepEqual({...(await query('select event, status from audit'))[0]}, {event: 'order:placed', status: 'failed'});
});

await test('an order that cannot be met releases what it has reserved, and raises an alert', async () => {
	const {bus, query} = await openShop();
	const recording = record(bus);
	const lines = [
		{product: 'tea', quantity: 1},
		{product: 'unknown', quantity: 1},
	];
	await bus.emitSettled('order:placed', {...order, lines}, {state});
	await bus.drain();
	assert.match(String(recording), /step reserve: failed.*undo reserve.*undo price.*subscriber alert/s);
	assert.equal((await query('select 1 from reservations')).length, 0);
	const [mail] = await query('select subject from mails where recipient = $1', state.user.email);
	assert.match(String(mail!.subject), /There is not enough of unknown/);
});

await test('whatever goes wrong, an order is paid and reserved once, or not at all', async () => {
	await explore(async () => {
		const {bus, query} = await openShop();
		return {
			work: bus.getWork('order:placed')!,
			input: order,
			bus,
			state,
			messages: {verdict: true, payment: {reference: 'P1'}},
			async check({status, faults}) {
				const isDone = status === 'completed';
				assert.ok(isDone || faults.length > 0);
				assert.equal((await query('select 1 from reservations')).length, isDone ? 2 : 0);
				assert.equal((await query('select 1 from payments where is_void = 0')).length, isDone ? 1 : 0);
			},
		};
	});
});
