import {checkWorkerBus, childEmitterOf} from '../bus/work/remote.js';
import type {WorkerSettings, WorkSource} from './options.js';
import {Presence} from './presence.js';
import {Registrations} from './registrations.js';
import type {WorkerStore} from './store/worker-store.js';
import {WorkFinder} from './work-finder.js';
import {releaseOverdueJobs} from './worker/overdue-jobs.js';
import {QueueWorker} from './worker/queue-worker.js';

/** Starts a worker on any store. The worker closes the store, and so does a start that fails. */
export async function startWorkerOn(
	bus: WorkSource,
	settings: WorkerSettings,
	openStore: () => WorkerStore,
): Promise<QueueWorker> {
	checkWorkerBus(bus);
	const {from, stepDefaults, logger, ...setup} = settings;
	const works = new WorkFinder(bus);
	const store = openStore();
	const presence = new Presence(store, works, settings.lockDuration);
	try {
		await store.start(works.offers());
		presence.start();
		releaseOverdueJobs(store.heldBack, store.untilRetired, logger);
		await Promise.all(from.map(other => new Registrations(store, works, other, logger).start(presence.interval)));
	} catch (error) {
		await store.close();
		throw error;
	}

	const parts = {store, works, presence, bus: childEmitterOf(bus)};
	return new QueueWorker({...setup, ...parts, settings: {...stepDefaults, logger, monitor: undefined}});
}
