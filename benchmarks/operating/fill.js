// Fills a queue with copies of jobs that a real worker has left there. Running a million would take minutes.
import {ChainEventEmitter} from 'chainbus';
import {Redis} from 'ioredis';
import {copyJob} from '../../tests/sql/copy-jobs.js';
import {openDatabase} from '../../tests/sqlite/drivers.js';
import {openTables} from '../sql/tables.js';

export const queue = 'orders';

/** Of the jobs, by the id of their original. */
export const shares = {completed: 0.6, waiting: 0.15, delayed: 0.15, failed: 0.1};

async function storeOriginals({QueueExecutor, startWorker}, connection) {
	const executor = new QueueExecutor({connection, queue});
	const bus = new ChainEventEmitter({executor});
	bus.work('order', {name: 'charge', func: ({isDeclined}) => (isDeclined ? Promise.reject(new Error('declined')) : 1)});
	const worker = await startWorker(bus, {connection, queue});
	await bus.emitSettled('order', {}, {id: 'completed'});
	await bus.emitSettled('order', {isDeclined: true}, {id: 'failed'});
	await worker.close();
	await bus.enqueue('order', {}, {id: 'waiting'});
	await bus.enqueue('order', {}, {id: 'delayed', delay: 86_400_000});
	await executor.schedule('order', {id: 'yearly', cron: '0 0 1 1 *', data: {}});
	await executor.close();
}

const copyInRedis = `
local base, set, original = ARGV[1], ARGV[1] .. ARGV[2], ARGV[3]
local fields, score = redis.call('HGETALL', base .. original), redis.call('ZSCORE', set, original)
for number = tonumber(ARGV[4]), tonumber(ARGV[5]) do
	local id = 'cb-' .. redis.sha1hex(original .. number)
	redis.call('HSET', base .. id, unpack(fields))
	redis.call('ZADD', set, score, id)
end`;

async function fillRedis(connection, counts) {
	const redis = new Redis(connection);
	const base = `bull:${queue}:`;
	for (const [status, count] of counts) {
		const set = status === 'waiting' ? 'prioritized' : status;
		const original = (await redis.zrange(base + set, '0', '-1')).find(id => id.startsWith('cb-'));
		for (let from = 1; from <= count; from += 20_000) {
			await redis.eval(copyInRedis, 0, base, set, original, from, Math.min(count, from + 19_999));
		}
	}

	redis.disconnect();
}

function openFile(file) {
	const database = openDatabase(file);
	database.exec('pragma cache_size = -1000000; pragma synchronous = off; pragma journal_mode = memory');
	return {
		async query(text) {
			const statement = database.prepare(text.replaceAll('%', 'chainbus_'));
			return text.startsWith('select') ? statement.all() : statement.run();
		},
		close: () => database.close(),
	};
}

/** The indexes are made again afterwards, which is several times as quick as keeping them up. */
async function fillTables(store, connection, counts) {
	const {query, close} = store === 'sqlite' ? openFile(connection) : await openTables({store, connection});
	const indexes = await query(
		store === 'sqlite'
			? `select name, sql from sqlite_master where type = 'index' and tbl_name = '%jobs'`
			: `select '%' || indexname as name, indexdef as sql from pg_indexes where tablename = 'jobs' and indexname <> 'jobs_pkey'`,
	);
	const originals = await query(`select * from %jobs where substr(job_id, 1, 3) = 'cb-'`);
	for (const {name} of indexes) {
		await query(`drop index ${name}`);
	}

	for (const [status, count] of counts) {
		await copyJob(
			store,
			query,
			originals.find(({state}) => state === status),
			count,
		);
	}

	for (const {sql} of indexes) {
		await query(sql);
	}

	// PostgreSQL would have done this by itself long before so many jobs had run.
	if (store === 'postgres') {
		await query('vacuum analyze');
	}

	await close();
}

export async function fill(store, entry, connection, size) {
	await storeOriginals(entry, connection);
	const counts = Object.entries(shares).map(([status, share]) => [status, Math.round(size * share) - 1]);
	await (store === 'redis' ? fillRedis(connection, counts) : fillTables(store, connection, counts));
}
