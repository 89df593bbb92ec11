import type {Scope} from '../../common/cancellation.js';
import type {NewJob} from './jobs.js';

/** A subscriber that another service has registered with a queue. */
export type RemoteSubscription = {readonly queue: string; readonly name: string; readonly events: readonly string[]};

/** An event on its way to the subscribers of other services. */
export type Outward = {
	readonly event: string;
	jobFor(subscriber: RemoteSubscription): NewJob;
};

/** The subscribers that other services have registered with this queue. */
export type ServiceStore = {
	remoteSubscriptions(scope: Scope): Promise<readonly RemoteSubscription[]>;
	unsubscribe(queue: string, name: string, scope: Scope): Promise<boolean>;
};
