import type {ChainEventEmitter} from '../bus/chain-event-emitter.js';
import {orderKeyFor, type Subscribers, subscribersOf} from '../bus/work/remote.js';
import {quote} from '../common/arguments.js';
import type {SubmitOptions} from '../executor/contract/work-executor.js';
import {listSteps} from '../executor/definition/check-work.js';
import {limitFor, type RateLimit} from '../executor/definition/rate.js';
import type {WorkDefinition} from '../executor/definition/work.js';
import type {WorkSource} from './options.js';
import type {LocalSubscriber} from './store/services.js';

/** Whose Work a job is. */
type WorkAddress = {
	readonly event: string;
	readonly subscriber?: string | undefined;
	readonly from?: string | undefined;
	readonly collects?: string | undefined;
};

/** How workers name a subscriber to each other, alone or for one of its events. No event's name begins with a dot. */
const offerOf = (...parts: string[]): string => `.${JSON.stringify(parts)}`;

/** No event has the empty name. */
const offerOfBatches = (subscriber: string): string => offerOf(subscriber, '');

/** The name of an event, and every pattern that stands for it. */
export const selectorsOf = (event: string): string[] => [
	event,
	...Array.from(event.matchAll(/^|[:.]/g), ({0: separator, index}) => `${event.slice(0, index + separator.length)}*`),
];

/** A worker that offers any of these can run the job. */
export function offersFor({event, subscriber, from, collects}: WorkAddress): string[] {
	if (subscriber === undefined) {
		return [event];
	}

	if (collects === 'batch') {
		return [offerOfBatches(subscriber)];
	}

	return from === undefined ? [offerOf(subscriber)] : selectorsOf(event).map(selector => offerOf(subscriber, selector));
}

export const describeWork = ({event, subscriber, collects}: WorkAddress): string =>
	subscriber === undefined
		? `Work for event ${quote(event)}`
		: `subscriber ${quote(subscriber)}${collects === 'batch' ? ' with `batch`' : ''}`;

/** What a bus has for the jobs of a queue. A stand-in that only has `getWork` has no subscribers, and offers nothing to other workers. */
export class WorkFinder {
	readonly subscribers: Subscribers | undefined;
	readonly #bus: WorkSource;

	constructor(bus: WorkSource) {
		this.#bus = bus;
		this.subscribers = subscribersOf(bus);
	}

	/** A batch is no input for a subscriber that takes one event. */
	find({event, subscriber, collects}: WorkAddress): WorkDefinition | undefined {
		if (subscriber === undefined) {
			return this.#bus.getWork(event);
		}

		return collects === 'batch' && !this.takesBatches(subscriber)
			? undefined
			: this.subscribers?.find(subscriber)?.work;
	}

	takesBatches(subscriber: string): boolean {
		return this.subscribers?.find(subscriber)?.collecting?.kind === 'batch';
	}

	/** Whether the job is from another service, and for an event that its subscriber has only in another version. */
	lacksEventOf({event, subscriber, from}: WorkAddress): boolean {
		return (
			from !== undefined
			&& !this.subscribers?.eventsOf(subscriber!).some(selector => selectorsOf(event).includes(selector as string))
		);
	}

	orderKeyFor(event: string, data: unknown): Pick<SubmitOptions, 'key' | 'perKey'> {
		return orderKeyFor(this.#bus, event, data);
	}

	offers(): string[] {
		return [
			...this.#eventsWithWork(),
			...this.subscriptions().flatMap(({name, events}) => [
				offerOf(name),
				...(this.takesBatches(name) ? [offerOfBatches(name)] : []),
				...events.map(event => offerOf(name, event)),
			]),
		];
	}

	/** The rates of its steps whose keys do not depend on an input. */
	fixedRates(): RateLimit[] {
		const subscribers = this.subscriptions().map(({name}) => this.subscribers!.find(name)!.work);
		const steps = [...this.#eventsWithWork().map(event => this.#bus.getWork(event)!), ...subscribers].flatMap(work =>
			listSteps(work),
		);
		return steps.flatMap(({rate, name}) => (typeof rate?.key === 'string' ? limitFor(rate, undefined, name) : []));
	}

	/** A symbol names no event of another process. */
	subscriptions(): LocalSubscriber[] {
		return (this.subscribers?.names() ?? []).map(name => ({
			name,
			events: this.subscribers!.eventsOf(name).filter(event => typeof event === 'string'),
		}));
	}

	#eventsWithWork(): string[] {
		const names = (this.#bus as Partial<ChainEventEmitter>).eventNames?.() ?? [];
		return names.filter((name): name is string => typeof name === 'string' && this.#bus.getWork(name) !== undefined);
	}
}
