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

const wants = ({when}: Subscriber, input: Announced): boolean => when === undefined || holds(() => when(input), undefined, input.event);

function tryFor<Result>(title: string, input: Announced, logger: Logger, action: () => Result): Result | undefined {
	try {
		return action();
	} catch (error) {
		logError(logger, `${title} of event ${quote(input.event)} was left out, as its \`when\` or \`key\` failed`, error);
		return undefined;
	}
}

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

	/**
	Asks each one's `when` and `key`. One that throws is logged, and costs no other its delivery.

	@param withRemoved For a worker whose bus was destroyed: its subscribers live on in other workers.
	*/
	recipientsOf(input: Announced, logger: Logger, withRemoved = false): Recipients {
		const deliveries: Delivery[] = [];
		let exposure: Recipients['exposure'];

		// Of a subscriber that several of its names match, one delivery.
		for (const subscriber of new Set(this.#present(withRemoved))) {
			const {name, work, key} = subscriber;
			const title = `subscriber "${name}"`;
			tryFor(title, input, logger, () => {
				if (wants(subscriber, input)) {
					deliveries.push({name, work, key: keyFrom(key, input, title)});
				}
			});
		}

		const exposed = this.#exposures.findLast(({removed}) => withRemoved || !removed);
		if (exposed !== undefined) {
			tryFor('the exposure', input, logger, () => {
				exposure = {key: keyFrom(exposed.detail as Subscriber['key'], input, '`expose`')};
			});
		}

		return {deliveries, exposure};
	}

	/** Whether one subscriber is to hear of an event that another service has sent, and so has not asked its `when`. */
	admits(name: string, input: Announced, logger: Logger): boolean {
		const subscriber = this.#present(true).find(candidate => candidate.name === name);
		return subscriber !== undefined && tryFor(`subscriber "${name}"`, input, logger, () => wants(subscriber, input)) === true;
	}

	#present(withRemoved: boolean): Subscriber[] {
		return this.#subscribers.filter(({removed}) => withRemoved || !removed).map(subscriberOf);
	}
}
