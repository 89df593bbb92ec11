import {EventEmitter} from 'eventemitter3';
import {aName, aPositiveCount, checkOptions, hasMethods, quote, rule} from '../common/arguments.js';
import {abortError} from '../common/cancellation.js';
import {aLogger, type Logger, logWarning} from '../common/logger.js';
import {Executor} from '../executor/executor.js';
import type {WorkExecutor} from '../executor/work-executor.js';
import {OutsideEmitter} from './bridges/outside-emitter.js';
import {Retained} from './listening/retained.js';
import {checkDeclared, exactNames, isPattern} from './names.js';
import {Observer} from './observer.js';
import {Planner} from './plan/planner.js';
import type {Bucket} from './registry/bucket.js';
import {receives, type Registration} from './registry/registration.js';
import {type Change, Registry} from './registry/registry.js';
import {Switches} from './registry/switches.js';
import {Activity} from './run/activity.js';
import {recover} from './run/recovery.js';
import type {EventName} from './types/events.js';
import type {BusOptions, Emitter} from './types/options.js';

export const anExecutor = rule('an object with a `submit` method', value => hasMethods(value, 'submit'));

const optionRules = {
	logger: aLogger,
	executor: anExecutor,
	eventEmitter: rule('a Node or eventemitter3 emitter', value => hasMethods(value, 'on', 'off', 'emit', 'listenerCount')),
	maxDepth: aPositiveCount,
	maxListeners: aPositiveCount,
	groupSeparator: aName,
};

/** The parts of one bus, and the wiring between them. The bus and all its groups share it. */
export class Core {
	readonly context: unknown;
	readonly logger: Logger;
	readonly maxDepth: number;
	readonly groupSeparator: string | undefined;
	readonly declared: ReadonlySet<EventName> | undefined;
	readonly retained: Retained;
	readonly observer: Observer;
	readonly registry = new Registry(this.#onChange.bind(this));
	readonly switches = new Switches();
	readonly planner = new Planner(this);
	readonly activity = new Activity();
	/** Reached through here because a recovery is itself a turn, which the module of turns cannot import. */
	readonly recover = recover;
	maxListeners: number;
	outside: OutsideEmitter | undefined;
	/** Emits of this bus that are on the call stack. */
	depth = 0;
	destroyed = false;
	destroyReason: Error | undefined = undefined;
	#executor: WorkExecutor | undefined;

	constructor(bus: object, options: BusOptions) {
		checkOptions(options, optionRules);
		this.context = options.context === undefined ? bus : options.context;
		this.logger = options.logger ?? console;
		this.maxDepth = options.maxDepth ?? 256;
		this.maxListeners = options.maxListeners ?? Infinity;
		this.groupSeparator = options.groupSeparator;
		this.declared = options.events === undefined ? undefined : exactNames('events', options.events);

		const retain = exactNames('retain', options.retain === undefined ? [] : options.retain);
		for (const event of this.declared ? retain : []) {
			checkDeclared(this.declared!, event);
		}

		this.retained = new Retained(retain);
		this.observer = new Observer(this.logger);
		this.#executor = options.executor;
		this.outside = options.eventEmitter && new OutsideEmitter(this, options.eventEmitter);
	}

	get executor(): WorkExecutor {
		return this.#executor ??= new Executor({logger: this.logger});
	}

	get eventEmitter(): Emitter {
		return (this.outside ??= new OutsideEmitter(this, new EventEmitter())).emitter;
	}

	/** Whether an emit of this name is skipped whoever is registered for it. */
	refuses(event: EventName): boolean {
		return this.destroyed || isPattern(event) || this.switches.isOff(undefined, event);
	}

	clear(): void {
		this.switches.forget();
		this.retained.clear();
		this.planner.invalidate();
		for (const registration of this.registry.list()) {
			// The runs that `destroy()` aborts are owed all their after hooks, also those that start later.
			this.registry.remove(registration, this.destroyed && registration.kind === 'after');
		}
	}

	destroy(): void {
		if (this.destroyed) {
			return;
		}

		this.destroyed = true;
		this.destroyReason = abortError('The bus was destroyed');
		this.planner.invalidate();
		for (const run of this.activity.runs) {
			run.abort(this.destroyReason);
		}

		this.clear();
		this.outside?.detach();
	}

	#onChange(registration: Registration, bucket: Bucket, change: Change): void {
		const {event, kind} = registration;
		this.planner.invalidate(event);
		if (!receives(kind)) {
			return;
		}

		this.outside?.update(event);
		if (change === 'added' && bucket.listenerCount > this.maxListeners && !bucket.warned) {
			bucket.warned = true;
			logWarning(this.logger, `event ${quote(event)} has ${bucket.listenerCount} handlers and listeners, past the \`maxListeners\` of ${this.maxListeners}. Is a subscription never disposed?`);
		}

		this.observer.changed(registration, change !== 'removed', bucket.receiverCount);
	}
}
