import {EventEmitter} from 'eventemitter3';
import {aName, aPositiveCount, argumentError, checkOptions, hasMethods, quote, rule} from '../common/arguments.js';
import {logWarning} from '../common/logger.js';
import type {RunOptions} from '../common/run-options.js';
import {aMoment} from '../common/time.js';
import type {Address, Naming} from '../core/addressing.js';
import type {Binding} from '../core/binding.js';
import type {Core, Extension} from '../core/core.js';
import type {Additions, BusWatcher, Draft, Plan, Shortcut} from '../core/plan/plan.js';
import type {Bucket} from '../core/registry/bucket.js';
import type {Callable, Registration} from '../core/registry/registration.js';
import type {Change} from '../core/registry/registry.js';
import type {Run} from '../core/run/run.js';
import type {EventName} from '../core/types/events.js';
import type {View} from '../core/view.js';
import {Executor} from '../executor/executor.js';
import type {WorkExecutor} from '../executor/contract/work-executor.js';
import {OutsideEmitter} from './bridges/outside-emitter.js';
import {prepareUntil} from './bridges/until.js';
import {fastPathOf, suitsFastPath} from './fast-path.js';
import {narrowTo, planNow, splitName} from './group-separator.js';
import {limiterOf, limitKind} from './limits/limiter.js';
import {RetainedEvents} from './listening/retained.js';
import {probings} from './probing/probing.js';
import {Announcer} from './subscribers/announcer.js';
import {subscriberOf} from './subscribers/matching-subscribers.js';
import {withTimeout} from './timeouts.js';
import type {BusOptions, Emitter} from './types/options.js';
import {DeclaredEvents} from './watching/declared.js';
import {warnOfIgnoredResult, warnOfLateNext, warnOfListenerHabit} from './watching/habits.js';
import {Monitoring} from './watching/monitoring.js';
import {OptionReview} from './watching/option-review.js';
import {countReceiver} from './watching/tallies.js';
import {together} from './watching/together.js';
import {Background} from './work/background.js';
import {checkEmitInTransaction} from './work/transaction.js';
import {enqueueKey, type EventWork, workKind, workOf} from './work/work-step.js';

export const anExecutor = rule('an object with a `submit` method', value => hasMethods(value, 'submit'));

const optionRules = {
	executor: anExecutor,
	eventEmitter: rule('a Node or eventemitter3 emitter', value =>
		hasMethods(value, 'on', 'off', 'emit', 'listenerCount'),
	),
	groupSeparator: aName,
	maxListeners: aPositiveCount,
};

/**
What a `ChainEventEmitter` adds to the core. This is the one place where its features meet the core, and each other.
*/
export class Features implements Extension {
	readonly monitoring: Monitoring;
	readonly retained: RetainedEvents;
	readonly background: Background;
	readonly announcer: Announcer;
	/** By name. */
	readonly subscribers = new Map<string, Binding>();
	readonly splitsNames: boolean;
	readonly fullNames: Naming = {splitsNames: false, split: address => address, checkName: this.checkName.bind(this)};
	readonly withTimeout = withTimeout;
	readonly prepareUntil = prepareUntil;
	readonly endedWithoutNext = warnOfListenerHabit;
	readonly calledNextLate = warnOfLateNext;
	readonly returnedAfterNext = warnOfIgnoredResult;
	readonly #core: Core;
	readonly #review: OptionReview;
	readonly #declared: DeclaredEvents;
	readonly #groupSeparator: string | undefined;
	readonly #narrowedPlans = new WeakSet<Plan>();
	readonly #fastPath: Shortcut;
	#executor: WorkExecutor | undefined;
	#outside: OutsideEmitter | undefined;

	constructor(core: Core, options: BusOptions) {
		checkOptions(options, optionRules);
		this.#core = core;
		this.#fastPath = fastPathOf(core.dispatcher);
		this.#executor = options.executor;
		this.#review = new OptionReview(core.logger, options);
		this.#declared = new DeclaredEvents(options.events);
		this.#groupSeparator = options.groupSeparator;
		this.splitsNames = options.groupSeparator !== undefined;
		this.background = new Background(core.dispatcher);
		this.announcer = new Announcer(core, this.background, this);
		this.monitoring = new Monitoring(core, options.maxListeners ?? Infinity);
		this.retained = new RetainedEvents(core, this.#declared, options.retain === undefined ? [] : options.retain);
		this.#outside =
			options.eventEmitter && new OutsideEmitter(core, options.eventEmitter, this.#declared, this.retained.names);
	}

	get executor(): WorkExecutor {
		return (this.#executor ??= new Executor({logger: this.#core.logger}));
	}

	get eventEmitter(): Emitter {
		if (this.#outside === undefined) {
			this.#outside = new OutsideEmitter(this.#core, new EventEmitter(), this.#declared, this.retained.names);
			this.#core.planner.invalidate();
		}

		return this.#outside.emitter;
	}

	get #watcher(): BusWatcher | undefined {
		return together(probings.get(this.#core.dispatcher), this.monitoring.watcher);
	}

	/** The Work of a full name, enabled or not. */
	workFor(event: EventName): EventWork | undefined {
		const [registration] = this.#core.registry.buckets.get(event)?.ofKind(workKind) ?? [];
		return registration && workOf(registration);
	}

	executorFor(event: EventName): WorkExecutor {
		return this.workFor(event)?.getExecutor() ?? this.executor;
	}

	/** The id of a subscriber's submission begins with its name. */
	sent(event: EventName, id: string, name: string): void {
		const candidates = String(id).includes('/') ? [...this.subscribers] : [];
		const binding = candidates.find(([subscriber]) => id.startsWith(`${subscriber}/`))?.[1];
		this.#review.sent(
			event,
			name,
			binding === undefined ? this.workFor(event)?.work : subscriberOf(binding.first).work,
		);
	}

	split(address: Address): Address {
		return this.#groupSeparator === undefined ? address : splitName(address, this.#groupSeparator);
	}

	checkName(event: EventName): void {
		this.#declared.check(event);
	}

	registered(first: Registration | undefined, options: object): void {
		if (first !== undefined) {
			this.#review.registered(first, options);
		}
	}

	emitted(event: EventName, options: object | undefined): object | undefined {
		if (options === undefined) {
			return undefined;
		}

		checkOptions(options, {delay: aMoment});
		this.#review.emitted(event, options);
		const isEnqueued = enqueueKey in options;
		const needsWork = isEnqueued || (options as {delay?: unknown}).delay !== undefined;
		if (needsWork && !this.#core.destroyed && this.workFor(event) === undefined) {
			throw argumentError(
				'event',
				`one that has Work, which is what \`${isEnqueued ? 'enqueue' : 'delay'}\` is for`,
				event,
			);
		}

		const {transaction} = options as RunOptions;
		if (transaction === undefined || this.#core.destroyed) {
			return undefined;
		}

		const awaitsWork = !isEnqueued && this.workFor(event) !== undefined;
		return {...options, transaction: checkEmitInTransaction(event, transaction, this.executorFor(event), awaitsWork)};
	}

	planWithin(address: Address): Plan {
		const plan = {...planNow(this.#core, address.event, narrowTo(address))};
		this.#narrowedPlans.add(plan);
		return plan;
	}

	addTo(draft: Draft): Additions {
		const {filter} = draft;
		const limit = draft.find(limitKind).at(-1);
		let entrance = limit && limiterOf(limit).entranceTo(event => planNow(this.#core, event, filter));
		if (this.#outside !== undefined && filter === undefined) {
			entrance = this.#outside.entranceBefore(entrance);
		}

		return {
			beforeListeners: this.retained.stepFor(draft),
			last: (draft.find(workKind) as Callable[]).concat(this.announcer.stepFor(draft) ?? []),
			entrance: this.retained.entranceBefore(draft, entrance),
			watcher: this.#watcher,
		};
	}

	shortcutFor(steps: readonly Callable[]): Shortcut | undefined {
		return suitsFastPath(steps) ? this.#fastPath : undefined;
	}

	singlesOut(event: EventName): boolean {
		return this.retained.names.has(event);
	}

	changed(registration: Registration, bucket: Bucket, change: Change): void {
		if (registration.kind.receives) {
			countReceiver(bucket, registration, change === 'removed' ? -1 : 1);
			this.#outside?.update(registration.event);
			this.monitoring.changed(registration, bucket, change);
		}
	}

	skipped(run: Run, plan: Plan): void {
		// Undos outlive `destroy()`, and what one of them fails to take back must not pass in silence.
		if (this.#core.destroyed && run.lineage.parentId !== undefined) {
			logWarning(
				this.#core.logger,
				`the child run of event ${quote(run.event)} was skipped, as the bus was destroyed. `
					+ 'In an undo, use `context.submit`.',
			);
		}

		// Having nobody to receive an event is no reason to hide it from those who come later, or who listen outside.
		if (!this.#narrowedPlans.has(plan) && !this.#core.planner.refuses(run.event)) {
			this.retained.noteUnheard(run.event, run.handle.data);
			this.#outside?.share(run);
		}

		this.#watcher?.skipped(run);
	}

	clear(): void {
		this.retained.clear();
		this.#outside?.updateAll();
	}
}

export const featuresOf = (view: View): Features => view.core.extension as Features;
