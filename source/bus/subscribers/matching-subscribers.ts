import {quote} from '../../common/arguments.js';
import {logError, type Logger} from '../../common/logger.js';
import {holds} from '../../core/options/conditions.js';
import type {Kind, Registration} from '../../core/registry/registration.js';
import type {Announced, AnnouncedFailure, Delivery, Recipients} from '../../executor/contract/announcement.js';
import type {Collecting} from '../../executor/contract/collecting.js';
import type {WorkDefinition} from '../../executor/definition/work.js';
import {keyFrom} from '../work/work-step.js';

export const subscriberKind: Kind = {word: 'subscriber', receives: true};
export const failureSubscriberKind: Kind = {word: 'failure subscriber'};
export const exposureKind: Kind = {word: 'exposure', receives: true};

export const isSubscriber = ({kind}: Registration): boolean =>
	kind === subscriberKind || kind === failureSubscriberKind;

export type News = Announced | AnnouncedFailure;

/** What `subscribe` was given. */
export type Subscriber = {
	readonly name: string;
	/** As in `subscriber "mail"`. */
	readonly title: string;
	readonly work: WorkDefinition;
	readonly when: ((input: News) => unknown) | undefined;
	readonly key: ((input: News) => unknown) | undefined;
	readonly perKey: number | undefined;
	readonly collecting: Collecting | undefined;
};

export const subscriberOf = (registration: Registration): Subscriber => registration.detail as Subscriber;

const wants = (when: NonNullable<Subscriber['when']>, input: News): boolean =>
	holds(() => when(input), undefined, input.event);

function logLeftOut(title: string, input: News, logger: Logger, error: unknown): void {
	logError(logger, `${title} of event ${quote(input.event)} was left out, as its \`when\` or \`key\` failed`, error);
}

const isPresent = ({removed}: Registration): boolean => !removed;

/** Those who may hear that one event has succeeded, or those who may hear of its failure. */
export class MatchingSubscribers {
	/** Each with the registrations under which the event reaches it. However many those are, it gets one delivery. */
	readonly #subscribers = new Map<Subscriber, Registration[]>();
	readonly #exposures: readonly Registration[];

	/** Both lists have the most specific name last. */
	constructor(subscribers: readonly Registration[], exposures: readonly Registration[]) {
		this.#exposures = exposures;
		for (const registration of subscribers) {
			const subscriber = subscriberOf(registration);
			this.#subscribers.set(subscriber, [...(this.#subscribers.get(subscriber) ?? []), registration]);
		}
	}

	get isEmpty(): boolean {
		return this.#subscribers.size + this.#exposures.length === 0;
	}

	/**
	Asks each one's `when` and `key`. One that throws is logged, and costs no other its delivery.

	@param withRemoved For a worker whose bus was destroyed: its subscribers live on in other workers.
	*/
	recipientsOf(input: News, logger: Logger, withRemoved = false): Recipients {
		const deliveries: Delivery[] = [];
		for (const [{name, title, work, when, key, perKey, collecting}, registrations] of this.#subscribers) {
			try {
				if ((withRemoved || registrations.some(isPresent)) && (when === undefined || wants(when, input))) {
					deliveries.push({name, title, work, key: keyFrom(key, input, title), perKey, collecting});
				}
			} catch (error) {
				logLeftOut(title, input, logger, error);
			}
		}

		const exposed = withRemoved ? this.#exposures.at(-1) : this.#exposures.findLast(isPresent);
		try {
			return {deliveries, exposure: exposed && {key: keyFrom(exposed.detail as Subscriber['key'], input, '`expose`')}};
		} catch (error) {
			logLeftOut('the exposure', input, logger, error);
			return {deliveries, exposure: undefined};
		}
	}

	/** Whether one subscriber is to hear of an event that another service has sent, and so has not asked its `when`. */
	admits(name: string, input: News, logger: Logger): boolean {
		const subscriber = [...this.#subscribers.keys()].find(candidate => candidate.name === name);
		try {
			return subscriber !== undefined && (subscriber.when === undefined || wants(subscriber.when, input));
		} catch (error) {
			logLeftOut(subscriber!.title, input, logger, error);
			return false;
		}
	}
}
