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

/** A subscriber of a worker's own bus. */
export type LocalSubscriber = Omit<RemoteSubscription, 'queue'>;

/** The events that a queue has for a subscriber. It is `ended` by `unsubscribe`, and `unknown` if it has no trace. */
export type Registration = readonly string[] | 'ended' | 'unknown';

/** A worker's subscribers, as the queues of other services know them. Registering only ever adds events. */
export type SubscriberRegistry = {
	/** Rejects if the store refuses, or cannot be reached within twice `connectTimeout`. */
	registerAtStart(queue: string, subscribers: readonly LocalSubscriber[]): Promise<void>;
	/** Keeps trying, and gives false if it had to stop. */
	register(queue: string, subscribers: readonly LocalSubscriber[]): Promise<boolean>;
	/** Keeps trying, and gives nothing if it had to stop. */
	lookUp(queue: string, names: readonly string[]): Promise<Registration[] | undefined>;
};
