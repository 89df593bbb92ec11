import type {NewJob} from '../queue/store/jobs.js';
import type {Outward, RemoteSubscription} from '../queue/store/services.js';
import {SubscriptionIndex} from '../queue/subscription-index.js';
import {toObject} from './queue-link.js';
import {readSpelledOut} from './text.js';

export const subscriptionField = (queue: string, name: string): string => JSON.stringify([queue, name]);

export const readEventList = (json: string): string[] => (JSON.parse(json) as string[]).map(readSpelledOut);

/**
A copy of the subscribers that other services have registered with a queue. Each use checks its version, in a command
that is sent anyway.
*/
export class RemoteSubscriptions {
	version = 'unknown';
	#index = new SubscriptionIndex([]);

	get all(): readonly RemoteSubscription[] {
		return this.#index.all;
	}

	/** Takes what the Lua function `remoteSubscriptions` gave. */
	update(pairs: readonly string[] | null | undefined): void {
		if (!pairs) {
			return;
		}

		const {version = 'none', ...registered} = toObject(pairs);
		const subscriptions = Object.entries(registered).map(([field, events]) => {
			const [queue, name] = JSON.parse(field) as [string, string];
			return {queue, name, events: readEventList(events)};
		});
		this.version = version;
		this.#index = new SubscriptionIndex(subscriptions);
	}

	jobsFor(outward: Outward): Array<[queue: string, jobs: NewJob[]]> {
		return this.#index.jobsFor(outward);
	}
}
