import type {ChainEventEmitter} from '../bus/chain-event-emitter.js';
import {orderKeyFor, type Subscribers, subscribersOf} from '../bus/work/remote.js';
import {quote} from '../common/arguments.js';
import type {OrderKey} from '../executor/contract/work-executor.js';
import type {WorkDefinition} from '../executor/definition/work.js';
import type {WorkSource} from './options.js';
import type {LocalSubscriber} from './store/services.js';

/** Whose Work a job is. */
type WorkAddress = {
	readonly event: string;
	readonly subscriber?: string | undefined;
	readonly from?: string | undefined;
};

/** How workers name a subscriber to each other, alone or for one of its events. No event's name begins with a dot. */
const offerOf = (...parts: string[]): string => `.${JSON.stringify(parts)}`;

/** The name of an event, and every pattern that stands for it. */
export const selectorsOf = (event: string): string[] => [
	event,
	...Array.from(event.matchAll(/^|[:.]/g), ({0: separator, index}) => `${event.slice(0, index + separator.length)}*`),
];

/** A worker that offers any of these can run the job. */
export function offersFor({event, subscriber, from}: WorkAddress): string[] {
	if (subscriber === undefined) {
		return [event];
	}

	return from === undefined ? [offerOf(subscriber)] : selectorsOf(event).map(selector => offerOf(subscriber, selector));
}

export const describeWork = ({event, subscriber}: WorkAddress): string =>
	subscriber === undefined ? `Work for event ${quote(event)}` : `subscriber ${quote(subscriber)}`;

/** What a bus has for the jobs of a queue. A stand-in that only has `getWork` has no subscribers, and offers nothing to other workers. */
export class WorkFinder {
	readonly subscribers: Subscribers | undefined;
	readonly #bus: WorkSource;

	constructor(bus: WorkSource) {
		this.#bus = bus;
		this.subscribers = subscribersOf(bus);
	}

	find({event, subscriber}: WorkAddress): WorkDefinition | undefined {
		return subscriber === undefined ? this.#bus.getWork(event) : this.subscribers?.find(subscriber)?.work;
	}

	/** Whether the job is from another service, and for an event that its subscriber has only in another version. */
	lacksEventOf({event, subscriber, from}: WorkAddress): boolean {
		return (
			from !== undefined
			&& !this.subscribers?.eventsOf(subscriber!).some(selector => selectorsOf(event).includes(selector as string))
		);
	}

	orderKeyFor(event: string, data: unknown): OrderKey | undefined {
		return orderKeyFor(this.#bus, event, data);
	}

	offers(): string[] {
		const names = (this.#bus as Partial<ChainEventEmitter>).eventNames?.() ?? [];
		const events = names.filter(
			(name): name is string => typeof name === 'string' && this.#bus.getWork(name) !== undefined,
		);
		return [
			...events,
			...this.subscriptions().flatMap(({name, events}) => [
				offerOf(name),
				...events.map(event => offerOf(name, event)),
			]),
		];
	}

	/** A symbol names no event of another process. */
	subscriptions(): LocalSubscriber[] {
		return (this.subscribers?.names() ?? []).map(name => ({
			name,
			events: this.subscribers!.eventsOf(name).filter(event => typeof event === 'string'),
		}));
	}
}
