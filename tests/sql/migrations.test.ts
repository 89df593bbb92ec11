import {ChainEventEmitter} from 'chainbus';
import {onBothDatabases} from './databases.js';
import {spawnShort} from './spawn.js';

function executorOn(t, {entry, address}, options = {}) {
	const executor = new entry.QueueExecutor({...address, ...options});
	t.teardown(() => executor.close());
	return executor;
}

const versionsIn = site => site.query(`select version from ${site.table('version')}`);

onBothDatabases('the tables are created at first use, and not before', async (t, site) => {
	const executor = executorOn(t, site);
	t.is(await site.countTables(), 0);
	t.is(await executor.job('order', 'A'), undefined);
	t.deepEqual(await versionsIn(site), [{version: 1}]);
});

onBothDatabases('several processes can migrate at once', async (t, site) => {
	const processes = [1, 2, 3].map(() => spawnShort(t, site, 'migrate'));
	await Promise.all(processes.map(({spoke}) => spoke));
	for (const {child} of processes) {
		child.send('go');
	}

	await Promise.all(Array.from({length: 20}, () => site.entry.migrate({...site.address, connectTimeout: 60_000})));
	const codes = await Promise.all(processes.map(async ({ended}) => (await ended).code));
	t.deepEqual(codes, [0, 0, 0]);
	t.deepEqual(await versionsIn(site), [{version: 1}]);
});

onBothDatabases('with `migrate: false` missing tables are an error that names the fix', async (t, site) => {
	const expected = {
		code: 'SCHEMA_NOT_MIGRATED',
		message: /is missing, and `migrate` is false.*`migrate\(\)`.*`migrationSql\(\)`/,
	};
	const executor = executorOn(t, site, {migrate: false});
	await t.throwsAsync(executor.job('order', 'A'), expected);
	await t.throwsAsync(site.entry.startWorker(new ChainEventEmitter(), {...site.address, migrate: false}), expected);
	t.is(await site.countTables(), 0);

	await site.entry.migrate(site.address);
	t.is(await executor.job('order', 'A'), undefined);
});

onBothDatabases('the SQL for a migration tool makes tables that need no further migration', async (t, site) => {
	await site.exec(site.entry.migrationSql(site.address));
	const bus = new ChainEventEmitter({executor: executorOn(t, site, {migrate: false})});
	bus.work('double', {name: 'double', func: value => value * 2});
	const worker = await site.entry.startWorker(bus, {...site.address, migrate: false});
	t.teardown(() => worker.close());
	t.is(await bus.emitAsync('double', 2), 4);
});

onBothDatabases('tables of a later release are refused', async (t, site) => {
	await site.entry.migrate(site.address);
	await site.exec(`insert into ${site.table('version')} values (99)`);
	const expected = {code: 'SCHEMA_TOO_NEW', message: /has version 99.*Upgrade chainbus/};
	await t.throwsAsync(executorOn(t, site).job('order', 'A'), expected);
	await t.throwsAsync(site.entry.startWorker(new ChainEventEmitter(), site.address), expected);
	await t.throwsAsync(site.entry.migrate(site.address), expected);
});

onBothDatabases('a table of the application that has one of our names stops the migration whole', async (t, site) => {
	const schema = site.kind === 'postgres' ? `create schema ${site.address.schema};` : '';
	await site.exec(`${schema} create table ${site.table('jobs')} (mine text)`);
	await t.throwsAsync(site.entry.migrate(site.address), {
		code: 'SCHEMA_NOT_MIGRATED',
		message: /jobs.* already exists/,
	});
	t.is(await site.countTables(), 1);
});
