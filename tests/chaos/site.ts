import {mkdtempSync, rmSync} from 'node:fs';
import {tmpdir} from 'node:os';
import path from 'node:path';
import {faultsOn} from './faults.js';
import {createFleet} from './fleet.js';
import {openLedger} from './ledger.js';
import {createBus, queue} from './work.js';

/** Longer than any fault lasts, so that no caller is told that the store is unreachable. */
const connectTimeout = 60_000;

const workerSettings = {concurrency: 8, lockDuration: 1500, stalledInterval: 250};

/**
All that a run needs: a store, three workers, and two callers' buses.

@param kind One of `stores`.
@param teardown Takes what has to be called at the end, latest first.
*/
export async function startSite(kind, teardown) {
	const directory = mkdtempSync(path.join(tmpdir(), 'chainbus-chaos-'));
	let keepsLedger = false;
	teardown(() => keepsLedger || rmSync(directory, {recursive: true}));
	const ledger = openLedger(directory, 'test');

	const {QueueExecutor, transactional} = await import(kind.entry);
	const store = await kind.start(teardown, directory);
	const addressOf = side => ({connection: store.connectionOf(side), queue, connectTimeout});
	const fleet = createFleet(directory, kind.entry, {...addressOf('workers'), ...workerSettings});
	teardown(() => fleet.dispose());
	await Promise.all([fleet.add(), fleet.add(), fleet.add()]);

	function createExecutor(side) {
		const executor = new QueueExecutor({...addressOf(side), keep: 24 * 3_600_000, logger: ledger.logger});
		teardown(() => executor.close());
		return executor;
	}

	const executors = [createExecutor('callers'), createExecutor('callers')];
	return {
		ledger,
		store,
		fleet,
		executors,
		buses: executors.map(executor => createBus(ledger, executor, transactional)),
		faults: faultsOn(kind),
		abilities: {
			storeFaults: kind.faults,
			hasTransactions: store.withOrder !== undefined,
			hasBookStep: transactional !== undefined,
		},
		/** For each order key, when the store has the latest job that was submitted with it. */
		lastOfKey: new Map(),
		directExecutor: () => createExecutor('direct'),
		keepLedger() {
			keepsLedger = true;
		},
	};
}
