import {aPositiveCount, checkOptions} from '../common/arguments.js';
import {abortError, Scope} from '../common/cancellation.js';
import {aLogger, type Logger} from '../common/logger.js';
import type {Subscription} from '../disposables/subscription.js';
import type {Naming} from './addressing.js';
import {Dispatcher, type EmitExtension} from './dispatcher.js';
import type {Planning} from './plan/plan.js';
import {Planner} from './plan/planner.js';
import type {Bucket} from './registry/bucket.js';
import {afterKind, type Invoke, type Kind, type Registration} from './registry/registration.js';
import {type Change, Registry} from './registry/registry.js';
import {Switches} from './registry/switches.js';
import type {HabitWarnings} from './run/run.js';
import type {CoreOptions} from './types/options.js';

/** All that the core knows of features. A `CoreEmitter` has none. */
export type Extension = Naming
	& Planning
	& HabitWarnings
	& EmitExtension & {
		/** Checks a registration's `until`, and returns the function that starts watching for it. */
		prepareUntil(subscription: Subscription, until: unknown): () => (() => void) | undefined;
		changed(registration: Registration, bucket: Bucket, change: Change): void;
		/** Wraps a function that has the option `timeout`. */
		withTimeout(kind: Kind, invoke: Invoke, timeout: number, title: () => string, isCallback: boolean): Invoke;
		/** Is shown the options of a call of `on` or the like, with the first registration that it made, if it made any. */
		registered(first: Registration | undefined, options: object): void;
		/** Everything is about to be removed, by `clear()` or `destroy()`. */
		clear(): void;
	};

const optionRules = {logger: aLogger, maxDepth: aPositiveCount};

/** The parts of one bus, and the wiring between them. The bus and all its groups share it. */
export class Core {
	readonly context: unknown;
	readonly logger: Logger;
	readonly maxDepth: number;
	/** Aborted by `destroy()`. */
	readonly lifetime = new Scope();
	readonly registry = new Registry(this.#onChange.bind(this));
	readonly switches = new Switches();
	readonly planner = new Planner(this);
	readonly dispatcher: Dispatcher;
	readonly extension: Extension | undefined;

	constructor(bus: object, options: CoreOptions, extend?: (core: Core) => Extension) {
		checkOptions(options, optionRules);
		this.context = options.context === undefined ? bus : options.context;
		this.logger = options.logger ?? console;
		this.maxDepth = options.maxDepth ?? 256;
		this.dispatcher = new Dispatcher(this);
		this.extension = extend?.(this);
	}

	get destroyed(): boolean {
		return this.lifetime.aborted;
	}

	clear(): void {
		this.switches.forget();
		this.extension?.clear();
		this.planner.invalidate();
		for (const registration of this.registry.list()) {
			// The runs that `destroy()` aborts are owed all their after hooks, also those that start later.
			this.registry.remove(registration, this.destroyed && registration.kind === afterKind);
		}
	}

	destroy(): void {
		if (this.destroyed) {
			return;
		}

		const runs = this.dispatcher.drainTracker.items;
		this.planner.invalidate();

		// The bus keeps this error. Until V8 has formatted its stack, that holds on to whatever called us, which may be a
		// run.
		const reason = abortError('The bus was destroyed');
		void reason.stack;
		this.lifetime.abort(reason);
		for (const run of runs) {
			run.abort(reason);
		}

		this.clear();
	}

	#onChange(registration: Registration, bucket: Bucket, change: Change): void {
		this.planner.invalidate(registration.event);
		this.extension?.changed(registration, bucket, change);
	}
}
