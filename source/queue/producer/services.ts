import type {Scope} from '../../common/cancellation.js';
import type {ProducerStore} from '../store/producer-store.js';
import {unfinished} from './operations.js';

/** A subscriber of another service, as `subscribers()` lists it. */
export type RemoteSubscriber = {
	/** Its service's queue. */
	readonly queue: string;
	/** Its name on that service's bus. */
	readonly name: string;
	/** The events and patterns that it has subscribed to. */
	readonly events: readonly string[];
	/** How many of the jobs that it has been sent from here are unfinished. */
	readonly backlog: number;
};

/**
Counts by going through each service's unfinished jobs, as no counter would learn of what a dashboard removes.

@param limit After how many jobs of a service to stop. The queues where it did are `cutShort`.
*/
export async function listSubscribers(
	store: ProducerStore,
	scope: Scope,
	ownQueue: string,
	limit = Infinity,
): Promise<{subscribers: RemoteSubscriber[]; cutShort: Set<string>}> {
	const cutShort = new Set<string>();
	const subscribers = (await store.services.remoteSubscriptions(scope)).map(subscription => ({
		...subscription,
		backlog: 0,
	}));
	for (const queue of new Set(subscribers.map(subscriber => subscriber.queue))) {
		const byName = new Map(
			subscribers.filter(subscriber => subscriber.queue === queue).map(subscriber => [subscriber.name, subscriber]),
		);
		const counted = new Set<string>();
		let seen = 0;
		for await (const [job] of store.listing.list({statuses: unfinished, queue}, scope)) {
			if (seen++ === limit) {
				cutShort.add(queue);
				break;
			}

			const {subscriber: name = '', from} = job.identity;
			if (from === ownQueue && byName.has(name) && !counted.has(job.jobId)) {
				counted.add(job.jobId);
				byName.get(name)!.backlog++;
			}
		}
	}

	subscribers.sort((a, b) => a.queue.localeCompare(b.queue) || a.name.localeCompare(b.name));
	return {subscribers, cutShort};
}
