import {addTo} from '../common/set-index.js';
import type {NewJob, RemoteSubscription, Outward} from '../queue/store.js';
import {selectorsOf} from '../queue/work-finder.js';
import {toObject} from './queue-link.js';

export const subscriptionField = (queue: string, name: string): string => JSON.stringify([queue, name]);

/** A copy of the subscribers that other services have registered with a queue. Each use checks its version, in a command that is sent anyway. */
export class RemoteSubscriptions {
	version = 'unknown';
	all: readonly RemoteSubscription[] = [];
	/** By event or pattern. */
	readonly #index = new Map<string, Set<RemoteSubscription>>();

	/** Takes what the Lua function `remoteSubscriptions` gave. */
	update(pairs: readonly string[] | null | undefined): void {
		if (!pairs) {
			return;
		}

		const {version = 'none', ...registered} = toObject(pairs);
		this.version = version;
		this.all = Object.entries(registered).map(([field, events]) => {
			const [queue, name] = JSON.parse(field) as [string, string];
			return {queue, name, events: JSON.parse(events) as string[]};
		});

		this.#index.clear();
		for (const subscription of this.all) {
			for (const event of subscription.events) {
				addTo(this.#index, event, subscription);
			}
		}
	}

	/** The jobs that an event comes to, by their queues. */
	jobsFor(outward: Outward): Array<[queue: string, jobs: NewJob[]]> {
		const jobs = new Map<string, Set<NewJob>>();
		for (const subscription of new Set(
			selectorsOf(outward.event).flatMap(selector => [...(this.#index.get(selector) ?? [])]),
		)) {
			addTo(jobs, subscription.queue, outward.jobFor(subscription));
		}

		return Array.from(jobs, ([queue, queued]) => [queue, [...queued]]);
	}
}
