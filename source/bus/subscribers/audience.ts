import {quote} from '../../common/arguments.js';
import {type Logger, logError} from '../../common/logger.js';
import {holds} from '../../core/options/conditions.js';
import type {Kind, Registration} from '../../core/registry/registration.js';
import type {Announced, Delivery, Recipients} from '../../executor/announcement.js';
import type {WorkDefinition} from '../../executor/work.js';
import {keyFrom} from '../work/work-step.js';

export const subscriberKind: Kind = {word: 'subscriber', receives: true};
export const exposureKind: Kind = {word: 'exposure', receives: true};

/** What `subscribe` was given. */
export type Subscriber = {
	readonly name: string;
	readonly work: WorkDefinition;
	readonly when: ((input: Announced) => unknown) | undefined;
	readonly key: ((input: Announced) => unknown) | undefined;
};

export const subscriberOf = (registration: Registration): Subscriber => registration.detail as Subscriber;

/** Those who may hear that one event has succeeded. */
export class Audience {
	readonly #subscribers: readonly Registration[];
	readonly #exposures: readonly Registration[];

	/** Both lists have the most specific name last. */
	constructor(subscribers: readonly Registration[], exposures: readonly Registration[]) {
		this.#subscribers = subscribers;
		this.#exposures = exposures;
	}

	get isEmpty(): boolean {
		return this.#subscribers.length + this.#exposures.length === 0;
	}

	/** Asks each one's `when` and `key`. One that throws is logged, and costs no other its delivery. */
	recipientsOf(input: Announced, logger: Logger): Recipients {
		const deliveries: Delivery[] = [];
		let exposure: Recipients['exposure'];
		const tryFor = (title: string, action: () => void): void => {
			try {
				action();
			} catch (error) {
				logError(logger, `${title} of event ${quote(input.event)} was left out, as its \`when\` or \`key\` failed`, error);
			}
		};

		// Of a subscriber that several of its names match, one delivery.
		for (const {name, work, when, key} of new Set(this.#subscribers.filter(({removed}) => !removed).map(subscriberOf))) {
			const title = `subscriber "${name}"`;
			tryFor(title, () => {
				if (when === undefined || holds(() => when(input), undefined, input.event)) {
					deliveries.push({name, work, key: keyFrom(key, input, title)});
				}
			});
		}

		const exposed = this.#exposures.findLast(({removed}) => !removed);
		if (exposed !== undefined) {
			tryFor('the exposure', () => {
				exposure = {key: keyFrom(exposed.detail as Subscriber['key'], input, '`expose`')};
			});
		}

		return {deliveries, exposure};
	}
}
