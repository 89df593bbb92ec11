import {quote} from '../../common/arguments.js';
import type {Logger} from '../../common/logger.js';
import {Warnings, warnOfNearMisses, warnOfUnknownOptions} from '../../common/near-miss.js';
import {isHandlerOrListener, type Registration, titleOf} from '../../core/registry/registration.js';
import type {EventName} from '../../core/types/events.js';
import {submitOptions} from '../../executor/definition/review.js';
import type {WorkDefinition} from '../../executor/definition/work.js';
import {isSubscriber} from '../subscribers/matching-subscribers.js';
import type {SubscribeOptions, WorkOptions} from '../types/options.js';
import {reviewMessage} from '../work/message-review.js';
import {enqueueKey, workKind} from '../work/work-step.js';

const busOptions = new Set([
	'context',
	'logger',
	'executor',
	'eventEmitter',
	'maxDepth',
	'groupSeparator',
	'events',
	'retain',
	'maxListeners',
]);

/** Those of all kinds together. One that a kind does not take is no near miss. */
const registrationOptions = new Set([
	'priority',
	'id',
	'times',
	'when',
	'context',
	'callback',
	'guard',
	'timeout',
	'debounce',
	'replay',
	'group',
	'signal',
	'until',
	'executor',
	'concurrency',
	'intervalCap',
	'interval',
	'maxQueued',
	'key',
	'grace',
	'limit',
	'as',
	'name',
	'withEvent',
]);

const workOptions = new Set<keyof WorkOptions>(['group', 'signal', 'until', 'executor', 'key', 'perKey']);
const subscribeOptions = new Set<keyof SubscribeOptions>([
	'group',
	'signal',
	'until',
	'name',
	'when',
	'key',
	'on',
	'perKey',
	'debounce',
	'batch',
]);
const enqueueOptions = new Set(['signal', 'timeout', 'priority', 'id', 'state', 'delay', 'key', 'transaction']);

function subjectOf(registration: Registration): string {
	const {kind, event, handler} = registration;
	const title = handler === undefined ? `a ${kind.word}` : titleOf(registration);
	return typeof event === 'string' || isHandlerOrListener(kind) ? `${title} of event ${quote(event)}` : title;
}

/**
Warns of options that are near misses of real ones. For `work`, `subscribe` and `enqueue` it warns of any that is
unknown, since a `retry` or a `timeout` that belongs on a step would otherwise be missed only when that step fails.
*/
export class OptionReview {
	readonly #logger: Logger;
	readonly #warnings: Warnings;

	constructor(logger: Logger, options: object) {
		this.#logger = logger;
		this.#warnings = new Warnings(logger);
		warnOfNearMisses(logger, options, busOptions, () => 'the bus');
	}

	registered(registration: Registration, options: object): void {
		const subject = (): string => subjectOf(registration);
		if (registration.kind === workKind) {
			warnOfUnknownOptions(this.#logger, 'work', options, workOptions, subject);
		} else if (isSubscriber(registration)) {
			warnOfUnknownOptions(this.#logger, 'subscribe', options, subscribeOptions, subject);
		} else {
			warnOfNearMisses(this.#logger, options, registrationOptions, subject);
		}
	}

	sent(event: EventName, name: string, work: WorkDefinition | undefined): void {
		reviewMessage(this.#warnings, event, name, work);
	}

	emitted(event: EventName, options: object): void {
		const subject = (): string => `an emit of event ${quote(event)}`;
		if (enqueueKey in options) {
			this.#warnings.ofUnknownOptions('enqueue', options, enqueueOptions, subject);
		} else {
			this.#warnings.ofNearMisses(options, submitOptions, subject);
		}
	}
}
