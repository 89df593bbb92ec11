// Fills the tables with copies of jobs that a real worker has left there. Running a million would take minutes.
import assert from 'node:assert/strict';
import {setTimeout as pause} from 'node:timers/promises';
import {ChainEventEmitter, sleep} from 'chainbus';
import {queue} from './chainbus.js';
import {openTables} from './tables.js';

const options = JSON.parse(process.argv[2]);
const {store, connection, finished, unfinished} = options;
const {QueueExecutor, startWorker} = await import(`chainbus/${store}`);

/** Ready jobs are in a queue that has no worker, as they would not stay in the one that is measured. */
const copies = {completed: finished, delayed: unfinished / 2, blocked: unfinished / 4, waiting: unfinished / 4};

function createBus(executor) {
	const step = {name: 'step 0', func: data => data};
	const bus = new ChainEventEmitter({executor});
	bus.work('job', step);
	bus.work('nap', [step, sleep('nap', 86_400_000)], {key: ({key}) => key});
	return bus;
}

async function storeOriginals() {
	const executors = [queue, 'unattended'].map(name => new QueueExecutor({connection, queue: name}));
	const [bus, unattended] = executors.map(executor => createBus(executor));
	const worker = await startWorker(createBus(), {connection, queue});
	await bus.emitAsync('job', {job: 0, count: 0});
	await bus.enqueue('nap', {key: 'shared'}, {id: 'asleep'});
	await bus.enqueue('nap', {key: 'shared'});
	await unattended.enqueue('job', {job: 0, count: 0});
	while ((await executors[0].job('nap', 'asleep')).status !== 'delayed') {
		await pause(10);
	}

	await Promise.all([worker, ...executors].map(part => part.close()));
}

const digest =
	store === 'sqlite' ? 'substr(hex(randomblob(22)), 2)' : `left(encode(sha256(random()::text::bytea), 'base64'), 43)`;

/** The indexes stay in place, so that they grow as they would in use. Every sleeping job has a key of its own. */
async function copy({query}, state, count) {
	const [original] = await query(`select * from %jobs where state = '${state}'`);
	const [{last}] = await query('select max(id) as last from %jobs');
	const changes = {job_id: `'cb-' || ${digest}`, ...(state === 'delayed' && {line: digest})};
	const columns = Object.keys(original).filter(name => name !== 'id');
	await query(`with recursive numbers (n) as (select 2 union all select n + 1 from numbers where n < ${count})
		insert into %jobs (${columns}) select ${columns.map(name => changes[name] ?? name)}
		from %jobs cross join numbers where id = ${original.id}`);
	for (const [table, names] of [
		['job_records', 'record'],
		['job_fields', 'name, value'],
	]) {
		await query(`insert into %${table} (job, ${names})
			select id, ${names} from %jobs cross join %${table} where id > ${last} and job = ${original.id}`);
	}

	const [stored] = await query(`select count(*) as count from %jobs where state = '${state}'`);
	assert.equal(Number(stored.count), count);
}

await storeOriginals();
const tables = await openTables(options);
if (store === 'sqlite') {
	await tables.query('pragma cache_size = -1000000');
}

for (const [state, count] of Object.entries(copies)) {
	await copy(tables, state, Math.max(2, Math.ceil(count)));
}

// PostgreSQL would have done this by itself long before so many jobs had run.
await tables.query(store === 'sqlite' ? 'pragma wal_checkpoint(truncate)' : 'vacuum analyze');
await tables.close();
console.log('{}');
