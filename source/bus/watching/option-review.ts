import {quote} from '../../common/arguments.js';
import type {Logger} from '../../common/logger.js';
import {Warnings, warnOfNearMisses} from '../../common/near-miss.js';
import {isHandlerOrListener, type Registration, titleOf} from '../../core/registry/registration.js';
import type {EventName} from '../../core/types/events.js';
import {submitOptions} from '../../executor/definition/review.js';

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
	...[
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
	],
	...[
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
	],
]);

/** Warns of options that are near misses of real ones. */
export class OptionReview {
	readonly #logger: Logger;
	readonly #warnings: Warnings;

	constructor(logger: Logger, options: object) {
		this.#logger = logger;
		this.#warnings = new Warnings(logger);
		warnOfNearMisses(logger, options, busOptions, () => 'the bus');
	}

	registered(registration: Registration, options: object): void {
		const {kind, event, handler} = registration;
		const subject = (): string => (handler === undefined ? `a ${kind.word}` : titleOf(registration));
		warnOfNearMisses(this.#logger, options, registrationOptions, () =>
			typeof event === 'string' || isHandlerOrListener(kind) ? `${subject()} of event ${quote(event)}` : subject(),
		);
	}

	emitted(event: EventName, options: object): void {
		this.#warnings.ofNearMisses(options, submitOptions, () => `an emit of event ${quote(event)}`);
	}
}
