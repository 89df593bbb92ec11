import type {ChainEventEmitter} from '../bus/chain-event-emitter.js';
import {orderKeyFor, type Subscribers, subscribersOf} from '../bus/work/remote.js';
import {quote} from '../common/arguments.js';
import type {OrderKey} from '../executor/work-executor.js';
import type {WorkDefinition} from '../executor/work.js';
import type {WorkSource} from './options.js';

/** Whose Work a job is. */
type Address = {readonly event: string; readonly subscriber?: string | undefined};

/** How workers name some Work to each other. No event's name begins with a dot. */
export const offerFor = ({event, subscriber}: Address): string => subscriber === undefined ? event : `.${subscriber}`;

export const describeWork = ({event, subscriber}: Address): string => subscriber === undefined ? `Work for event ${quote(event)}` : `subscriber ${quote(subscriber)}`;

/** What a bus has for the jobs of a queue. A stand-in that only has `getWork` has no subscribers, and offers nothing to other workers. */
export class WorkFinder {
	readonly subscribers: Subscribers | undefined;
	readonly #bus: WorkSource;

	constructor(bus: WorkSource) {
		this.#bus = bus;
		this.subscribers = subscribersOf(bus);
	}

	find({event, subscriber}: Address): WorkDefinition | undefined {
		return subscriber === undefined ? this.#bus.getWork(event) : this.subscribers?.find(subscriber)?.work;
	}

	orderKeyFor(event: string, data: unknown): OrderKey | undefined {
		return orderKeyFor(this.#bus, event, data);
	}

	offers(): string[] {
		const names = (this.#bus as Partial<ChainEventEmitter>).eventNames?.() ?? [];
		const events = names.filter((name): name is string => typeof name === 'string' && this.#bus.getWork(name) !== undefined);
		return [...events, ...this.subscriptions().map(({name}) => offerFor({event: '', subscriber: name}))];
	}

	/** A symbol names no event of another process. */
	subscriptions(): Array<{name: string; events: string[]}> {
		return (this.subscribers?.list() ?? []).map(({name, events}) => ({name, events: events.filter(event => typeof event === 'string')}));
	}
}
