import {setTimeout as pause} from 'node:timers/promises';
import {waitFor} from '../bullmq/servers/redis.js';

// A fault strikes while the step of one job, its witness, is held on a worker, and `release` lets that step end. It
// resolves once it has seen that it took effect, and has healed. One that cannot see that rejects.

export const workerFaults = {
	async kill({fleet, worker}) {
		await fleet.kill(worker);
		await fleet.add();
	},

	/** Until another worker has the job, so that the frozen one wakes in the middle of a step that is no longer its own. */
	async freeze({store, fleet, ledger, worker, hold, release, random}) {
		const stop = () => fleet.signal(worker, 'SIGSTOP');
		await (store.betweenWrites?.(stop) ?? stop());
		try {
			await waitFor('another worker to take over from the frozen one', () =>
				ledger.of(hold.job).some(({at, by}) => at > hold.at && by !== worker),
			);
			release();
			await pause(random.between(0, 200));
		} finally {
			fleet.signal(worker, 'SIGCONT');
		}
	},
};

/** For a store behind `proxies`. Nothing passes for a while, and what was on its way is then lost with its connection. */
export async function partition({store, release, random}) {
	const all = Object.values(store.proxies);
	await waitFor('workers and callers to be connected', () => all.every(proxy => proxy.connections > 0));
	for (const proxy of all) {
		proxy.silence();
	}

	release();
	await pause(random.between(100, 600));
	for (const proxy of all) {
		proxy.cut();
		proxy.resume();
	}
}

export const callerFaults = {
	/** The last step ends as soon as the store has the abort, most likely before its worker has heard of it. */
	async 'late-abort'({store, ledger, hold, caller, release}) {
		caller.abort();
		await waitFor(
			'the abort to be stored',
			async () => ledger.of(hold.job).some(({isLate}) => isLate) || store.isCancelled(hold.job),
		);
		release();
	},
};

export const faultsOn = ({faults}) => ({...workerFaults, ...faults, ...callerFaults});
