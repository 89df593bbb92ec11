import {Queue} from 'bullmq';
import {startProxy, startReplicated} from '../../bullmq/servers/index.js';
import {otherQueue, queue, storedId} from '../work.js';
import {redisFaults} from './redis-faults.js';

const busySets = [queue, otherQueue].flatMap(name =>
	['wait', 'prioritized', 'active', 'delayed', 'waiting-children', 'chainbus:lines'].map(set => `bull:${name}:${set}`),
);

/** Of the keys beside BullMQ's, only the registrations are there for good. An order key's line goes with its last job. */
export const isLeftover = (name, expires) =>
	/chainbus:(.*lines?(:|$)|collecting:)/.test(name)
	|| !(expires || /:chainbus:(subscribers|ever-registered)$/.test(name));

/** A master with a replica. Workers and callers each reach it through a proxy of their own. */
async function start(teardown) {
	const servers = await startReplicated(['appendonly yes', 'appendfsync always']);
	teardown(() => servers.dispose());
	const proxies = {workers: await startProxy(servers.master), callers: await startProxy(servers.master)};
	teardown(() => Promise.all(Object.values(proxies).map(proxy => proxy.dispose())));

	const call = (...words) => servers.master.call(...words);
	const slept = new Set();
	let readUpTo = '0';

	return {
		redis: servers,
		proxies,
		connectionOf: side => (proxies[side] ?? servers.master).connection,
		isAsleep: async id => (await call('ZSCORE', `bull:${queue}:delayed`, storedId(id))) !== null,
		isCancelled: async id => (await call('HEXISTS', `bull:${queue}:${storedId(id)}`, 'chainbus:cancelled')) === 1,
		isQuiet: async () => (await call('EXISTS', ...busySets)) === 0,
		isRefusal: error => /\b(OOM|READONLY)\b/.test(error?.message),
		dropReplyAbout: id => proxies.callers.dropReply(words => words.some(word => word.includes(storedId(id)))),
		/** The stream keeps fewer events than a long run has. */
		async noteSleeps() {
			for (const [id, [, type, , jobId]] of await call('XRANGE', `bull:${queue}:events`, readUpTo, '+')) {
				readUpTo = id;
				if (type === 'delayed') {
					slept.add(jobId);
				}
			}
		},
		async readJobs(name, ids) {
			const jobs = new Queue(name, {connection: servers.master.connection});
			try {
				return (await Promise.all(ids.map(id => jobs.getJob(storedId(id))))).map(
					job =>
						job && {
							isFinished: job.finishedOn !== undefined,
							hasSucceeded: Boolean(job.returnvalue),
							hasSlept: slept.has(job.id),
							timesTaken: job.attemptsStarted,
						},
				);
			} finally {
				await jobs.close();
			}
		},
		async readLeftovers() {
			const names = await call('KEYS', '*:chainbus:*');
			const lives = await Promise.all(names.map(name => call('PTTL', name)));
			return names.filter((name, index) => isLeftover(name, lives[index] !== -1));
		},
	};
}

export const redis = {id: 'redis', name: 'Redis', entry: 'chainbus/bullmq', faults: redisFaults, start};
