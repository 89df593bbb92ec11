import {mkdtempSync, rmSync} from 'node:fs';
import {tmpdir} from 'node:os';
import path from 'node:path';
import {QueueExecutor} from 'chainbus/bullmq';
import {startProxy, startReplicated} from '../servers/index.js';
import {createFleet} from './fleet.js';
import {openLedger} from './ledger.js';
import {createBus, queue} from './work.js';

/** Longer than any fault lasts, so that no caller is told that Redis is unreachable. */
const connectTimeout = 60_000;

/**
All that a run needs: a master with a replica, three workers, and two callers' buses. Workers and callers each reach
Redis through a proxy of their own.

@param teardown Takes what has to be called at the end, latest first.
*/
export async function startSite(teardown) {
	const directory = mkdtempSync(path.join(tmpdir(), 'chainbus-chaos-'));
	let keepsLedger = false;
	teardown(() => keepsLedger || rmSync(directory, {recursive: true}));
	const ledger = openLedger(directory, 'test');

	const redis = await startReplicated(['appendonly yes', 'appendfsync always']);
	teardown(() => redis.dispose());

	const proxies = {workers: await startProxy(redis.master), callers: await startProxy(redis.master)};
	teardown(() => Promise.all(Object.values(proxies).map(proxy => proxy.dispose())));

	const addressAt = ({connection}) => ({connection, queue, connectTimeout});
	const fleet = createFleet(directory, addressAt(proxies.workers));
	teardown(() => fleet.dispose());
	await Promise.all([fleet.add(), fleet.add(), fleet.add()]);

	function createExecutor(server) {
		const executor = new QueueExecutor({...addressAt(server), keep: 24 * 3_600_000, logger: ledger.logger});
		teardown(() => executor.close());
		return executor;
	}

	const executors = [createExecutor(proxies.callers), createExecutor(proxies.callers)];
	return {
		ledger,
		redis,
		proxies,
		fleet,
		executors,
		buses: executors.map(executor => createBus(ledger, executor)),
		/** The queue as seen past the proxies. */
		directAddress: () => addressAt(redis.master),
		directExecutor: () => createExecutor(redis.master),
		keepLedger() {
			keepsLedger = true;
		},
	};
}
