// Emits in a transaction, and is killed the moment that it has committed.
import {ChainEventEmitter} from 'chainbus';
import pg from 'pg';
import {openDatabase} from '../sqlite/drivers.js';

const {address, method} = JSON.parse(process.argv[2]);
const isPostgres = address.schema !== undefined;
const {QueueExecutor} = await import(isPostgres ? 'chainbus/postgres' : 'chainbus/sqlite');
const bus = new ChainEventEmitter({executor: new QueueExecutor(address)});
if (method === 'enqueue') {
	bus.work('e', {name: 'note', func() {}});
} else {
	bus.expose('e');
}

const die = () => process.kill(process.pid, 'SIGKILL');
if (isPostgres) {
	const client = new pg.Client(address.connection);
	await client.connect();
	await client.query('begin');
	await bus[method]('e', 'last words', {transaction: client});
	client.query('commit', die);
} else {
	const database = openDatabase(address.connection);
	database.exec('pragma busy_timeout = 10000; begin immediate');
	await bus[method]('e', 'last words', {transaction: database});
	database.exec('commit');
	die();
}
