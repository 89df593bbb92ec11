import {flush, until} from '../helpers/index.js';
import {note, onSqlite} from './harness.js';

onSqlite('an emit with synchronous handlers fits into a synchronous transaction', async (t, start) => {
	const effects = [];
	const {bus, connect, idle} = await start(bus => {
		bus.on('*', (_data, _event, next) => next());
		bus.work('work', note(effects));
		bus.subscribe('news', {name: 'hear', func: ({data}) => void effects.push(data)});
	});
	const {transaction} = await connect();
	transaction.exec('begin immediate');
	const emits = [bus.enqueue('work', 1, {transaction}), bus.emitAsync('news', 2, {transaction})];
	transaction.exec('commit');
	await Promise.all(emits);
	await idle();
	t.deepEqual(effects.sort(), [1, 2]);
});

onSqlite('a transaction that stays open does not block the event loop, and jobs go on after it', async (t, start) => {
	const effects = [];
	const {bus, connect, idle, errors} = await start(bus => bus.work('e', note(effects)));
	const {transaction} = await connect();
	transaction.exec('begin immediate');
	void bus.enqueue('e', 1, {transaction});
	transaction.exec('commit; begin immediate');
	await bus.enqueue('e', 2, {transaction});

	// The mover has a row to move all this while. If it waited for the lock on this thread, it would wait for ever.
	let turns = 0;
	await until(() => flush().then(() => ++turns > 20));
	t.deepEqual(effects, []);
	transaction.exec('commit');
	await idle();
	t.deepEqual(effects.sort(), [1, 2]);
	t.deepEqual(errors, []);
});

onSqlite("the first use works on the application's database while that holds the write lock", async (t, start) => {
	const {producer, connect, startWorking} = await start(bus => bus.work('e', note([])), {isWorking: false});
	const {transaction: database} = await connect();
	const {bus, executor} = producer({connection: database});
	database.exec("create table users (email text); begin; insert into users values ('ada@example.com')");
	await bus.enqueue('e', 1, {transaction: database, id: 'A'});
	await flush();
	database.exec('commit');
	await startWorking();
	t.is(await executor.result('e', 'A'), 1);
});
