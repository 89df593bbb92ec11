import {addTo} from '../common/set-index.js';
import type {NewJob} from './store/jobs.js';
import type {Outward, RemoteSubscription} from './store/services.js';
import {selectorsOf} from './work-finder.js';

/** Matches events with the subscribers that other services have registered. */
export class SubscriptionIndex {
	readonly all: readonly RemoteSubscription[];
	/** By event or pattern. */
	readonly #bySelector = new Map<string, Set<RemoteSubscription>>();

	constructor(subscriptions: readonly RemoteSubscription[]) {
		this.all = subscriptions;
		for (const subscription of subscriptions) {
			for (const selector of subscription.events) {
				addTo(this.#bySelector, selector, subscription);
			}
		}
	}

	/** Each subscriber once, however many of its patterns match. */
	matching(event: string): RemoteSubscription[] {
		return [...new Set(selectorsOf(event).flatMap(selector => [...(this.#bySelector.get(selector) ?? [])]))];
	}

	/** The jobs that an event comes to, by their queues. */
	jobsFor(outward: Outward): Array<[queue: string, jobs: NewJob[]]> {
		const jobs = new Map<string, Set<NewJob>>();
		for (const subscription of this.matching(outward.event)) {
			addTo(jobs, subscription.queue, outward.jobFor(subscription));
		}

		return Array.from(jobs, ([queue, queued]) => [queue, [...queued]]);
	}
}
