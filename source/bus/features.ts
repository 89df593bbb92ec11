import {EventEmitter} from 'eventemitter3';
import {aPositiveCount, checkOptions, hasMethods, rule} from '../common/arguments.js';
import type {Core, Extension} from '../core/core.js';
import type {Additions, Draft} from '../core/plan/plan.js';
import type {Bucket} from '../core/registry/bucket.js';
import type {Registration} from '../core/registry/registration.js';
import type {Change} from '../core/registry/registry.js';
import type {Run} from '../core/run/run.js';
import type {EventName} from '../core/types/events.js';
import type {View} from '../core/view.js';
import {Executor} from '../executor/executor.js';
import type {WorkExecutor} from '../executor/work-executor.js';
import {OutsideEmitter} from './bridges/outside-emitter.js';
import {limiterOf, limitKind} from './limits/limiter.js';
import {Retained} from './listening/retained.js';
import type {BusOptions, Emitter} from './types/options.js';
import {Observer} from './watching/observer.js';
import {workKind} from './work/work-step.js';

export const anExecutor = rule('an object with a `submit` method', value => hasMethods(value, 'submit'));

const optionRules = {
	executor: anExecutor,
	eventEmitter: rule('a Node or eventemitter3 emitter', value => hasMethods(value, 'on', 'off', 'emit', 'listenerCount')),
	maxListeners: aPositiveCount,
};

/** What a `ChainEventEmitter` adds to the core. This is the one place where its features meet the core, and each other. */
export class Features implements Extension {
	readonly observer: Observer;
	readonly retained: Retained;
	readonly #core: Core;
	#executor: WorkExecutor | undefined;
	#outside: OutsideEmitter | undefined;

	constructor(core: Core, options: BusOptions) {
		checkOptions(options, optionRules);
		this.#core = core;
		this.#executor = options.executor;
		this.observer = new Observer(core, options.maxListeners ?? Infinity);
		this.retained = new Retained(core, options.retain === undefined ? [] : options.retain);
		this.#outside = options.eventEmitter && new OutsideEmitter(core, options.eventEmitter, this.retained.names);
	}

	get executor(): WorkExecutor {
		return this.#executor ??= new Executor({logger: this.#core.logger});
	}

	get eventEmitter(): Emitter {
		if (this.#outside === undefined) {
			this.#outside = new OutsideEmitter(this.#core, new EventEmitter(), this.retained.names);
			this.#core.planner.invalidate();
		}

		return this.#outside.emitter;
	}

	addTo(draft: Draft): Additions {
		const limit = draft.find(limitKind).at(-1);
		const limiter = limit && limiterOf(limit);
		return {
			beforeListeners: this.retained.stepFor(draft),
			last: draft.find(workKind),
			entrance: this.#outside !== undefined && draft.group === undefined ? this.#outside.entranceBefore(limiter) : limiter,
			watcher: this.observer.watcher,
		};
	}

	singlesOut(event: EventName): boolean {
		return this.retained.names.has(event);
	}

	changed(registration: Registration, bucket: Bucket, change: Change): void {
		if (registration.kind.receives) {
			this.#outside?.update(registration.event);
			this.observer.changed(registration, bucket, change);
		}
	}

	skipped(run: Run, group: string | undefined): void {
		// Having nobody to receive an event is no reason to hide it from those who come later, or who listen outside.
		if (group === undefined && !this.#core.planner.refuses(run.event)) {
			this.retained.noteUnheard(run.event, run.handle.data);
			this.#outside?.share(run);
		}

		this.observer.skipped(run);
	}

	clear(): void {
		this.retained.clear();
		this.#outside?.updateAll();
	}
}

export const featuresOf = (view: View): Features => view.core.extension as Features;
