import type {EventName} from '../../core/types/events.js';
import type {Outcome} from '../../core/types/run.js';

/** A handler, listener or Work that was added or removed. */
export type SubscriptionEvent = {
	/** The name or pattern that it was registered for. */
	readonly event: EventName;
	/** What it is. */
	readonly kind: 'handler' | 'listener' | 'work' | 'subscriber' | 'exposure';
	/** Its name, as in messages. */
	readonly name: string;
	/** Its group, if it has one. */
	readonly group: string | undefined;
};

/** The events of `bus.monitor`. */
export type BusEvents = {
	/** A handler, listener or Work was added. */
	subscribe: [subscription: SubscriptionEvent];
	/** One was removed. */
	unsubscribe: [subscription: SubscriptionEvent];
	/** A name got its first. */
	firstSubscribe: [subscription: SubscriptionEvent];
	/** A name lost its last. */
	lastUnsubscribe: [subscription: SubscriptionEvent];
	/** A run began. */
	start: [run: {readonly event: EventName; readonly data: unknown}];
	/**
	A handler's or listener's turn ended. `duration` is in milliseconds, and includes what it ran or awaited through
	`next()`.
	*/
	handler: [turn: {readonly event: EventName; readonly name: string; readonly duration: number}];
	/** A run ended and its after hooks are done, or it was skipped. */
	settle: [outcome: Outcome];
};
