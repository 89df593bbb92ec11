import {quote} from '../../common/arguments.js';
import type {Lineage} from '../../common/lineage.js';
import {logError} from '../../common/logger.js';
import {Warnings} from '../../common/near-miss.js';
import {Failure, Owner} from '../../common/owner.js';
import {noop} from '../../common/promises.js';
import type {Core} from '../../core/core.js';
import type {Draft} from '../../core/plan/plan.js';
import {blank, type Callable, type Invoke, type Kind} from '../../core/registry/registration.js';
import type {RunHandle} from '../../core/run/handle.js';
import {Run} from '../../core/run/run.js';
import {Turn} from '../../core/run/turn.js';
import type {EventName} from '../../core/types/events.js';
import type {Next} from '../../core/types/handlers.js';
import {
	type Announced,
	type AnnouncedFailure,
	announceKey,
	canAnnounce,
	type Delivery,
} from '../../executor/contract/announcement.js';
import {type Collecting, collectingKey} from '../../executor/contract/collecting.js';
import {StartLine} from '../../executor/contract/start-line.js';
import {checkTransaction} from '../../executor/contract/transaction.js';
import {
	failureKey,
	type SubmitOptions,
	subscriberKey,
	type WorkExecutor,
} from '../../executor/contract/work-executor.js';
import {findEnabled} from '../enabled.js';
import type {Background} from '../work/background.js';
import {FailureReport, LoneSubmitter} from '../work/submitter.js';
import {idOf, type WorkFollower, workKind, workOf} from '../work/work-step.js';
import {
	exposureKind,
	failureSubscriberKind,
	MatchingSubscribers,
	type News,
	subscriberKind,
} from './matching-subscribers.js';

/** What the subscribers of one event are started from. */
type Occasion = {
	readonly input: News;
	readonly id: string;
	readonly lineage: Lineage;
	/** Of the event's Work, else the bus's. */
	readonly executor: WorkExecutor;
	readonly transaction?: object | undefined;
};

type Success = Occasion & {readonly input: Announced};

export type Executors = {
	/** By name. */
	readonly subscribers: ReadonlyMap<string, unknown>;
	readonly executor: WorkExecutor;
	executorFor(event: EventName): WorkExecutor;
};

const deliveryKind: Kind = {word: 'delivery to'};

const stepOf = (invoke: Invoke): Callable => ({
	...blank,
	kind: deliveryKind,
	invoke,
	id: 'subscribers',
	needsRun: true,
});

function playLast(run: Run, action: () => unknown): void {
	new Turn(
		run,
		stepOf((_data, _event, next: Next) => {
			const pending = action();
			return pending instanceof Promise ? pending.then(() => void next()) : next();
		}),
		run.route.steps.length,
		undefined,
	).play();
}

/**
Has a step taken when all of a run's turns have closed, if the run would then complete. It can still fail the run.
*/
function onCompletion(run: Run, action: () => unknown): void {
	run.onCompleting = playLast.bind(undefined, run, action);
}

/**
Starts the subscribers of what has succeeded or failed in this process. Where Work ends on a worker, that worker does it.
*/
export class Announcer implements WorkFollower {
	readonly #core: Core;
	readonly #background: Background;
	readonly #executors: Executors;
	readonly #warnings: Warnings;
	/** Runs whose Work has not ended with them. */
	readonly #unfinished = new WeakSet<Run>();

	constructor(core: Core, background: Background, executors: Executors) {
		this.#core = core;
		this.#background = background;
		this.#executors = executors;
		this.#warnings = new Warnings(core.logger);
	}

	/** The step that follows the Work, if the event has anybody to tell. */
	stepFor(draft: Draft): Callable | undefined {
		const matching = new MatchingSubscribers(draft.find(subscriberKind), draft.find(exposureKind));
		if (matching.isEmpty) {
			return undefined;
		}

		const [work] = draft.find(workKind);
		return stepOf((data, event, next: Next, handle: RunHandle) => {
			const run = Run.of(handle);
			const {hasResult, lineage} = run;
			const {result} = handle;

			// An error handler may have gone on after Work that failed.
			if ((hasResult || (work?.removed ?? true)) && !this.#unfinished.has(run)) {
				const executor = hasResult ? workOf(work!).getExecutor() : this.#executors.executor;
				onCompletion(run, () =>
					this.#announce(
						matching,
						{
							input: {event, data, result: hasResult ? result : handle.result},
							id: idOf(run),
							lineage,
							executor,
							transaction: run.options?.transaction,
						},
						run.owner,
					),
				);
			}

			return next();
		});
	}

	/** Those who would hear of the event if it succeeded now. */
	matching(event: EventName): MatchingSubscribers {
		return new MatchingSubscribers(
			findEnabled(this.#core, event, subscriberKind),
			findEnabled(this.#core, event, exposureKind),
		);
	}

	/** Those who would hear of the event's failure now, if any would. */
	matchingFailure(event: EventName): MatchingSubscribers | undefined {
		const found = this.#executors.subscribers.size === 0 ? [] : findEnabled(this.#core, event, failureSubscriberKind);
		return found.length === 0 ? undefined : new MatchingSubscribers(found, []);
	}

	workFailed(input: AnnouncedFailure, lineage: Lineage, executor: WorkExecutor): void {
		const recipients = this.matchingFailure(input.event)?.recipientsOf(input, this.#core.logger);
		this.#submitAll(recipients?.deliveries ?? [], {input, id: input.id, lineage, executor});
	}

	workLeft(run: Run): void {
		this.#unfinished.add(run);
	}

	workEnqueued(run: Run, id: string, data: unknown): (result: unknown) => void {
		const {event, lineage} = run;
		const executor = this.#executors.executorFor(event);
		let success: Success | undefined;
		let hasCompleted = false;

		// Whichever of the two comes later.
		const announce = (): void => {
			if (hasCompleted && success !== undefined) {
				this.#announceAlone(success);
			}
		};

		this.#unfinished.add(run);
		onCompletion(run, () => {
			hasCompleted = true;
			announce();
		});

		return result => {
			success = {input: {event, data, result}, id, lineage, executor};
			announce();
		};
	}

	#announceAlone(success: Success): void {
		const {event} = success.input;
		const owner = new Owner(this.#core.logger);
		const pending = this.#announce(this.matching(event), success, owner)?.catch((error: unknown) => {
			new Failure(owner, error, `queueing the subscribers of event ${quote(event)} failed`).log();
		});

		if (pending !== undefined) {
			this.#background.track(pending, owner);
		}
	}

	/** Returns a promise if a queue has to take any of it. */
	#announce(matching: MatchingSubscribers, success: Success, owner: Owner): Promise<void> | undefined {
		const {input, id, lineage, executor, transaction} = success;

		// The emit was checked against the executor of its Work, which may have been disabled or removed.
		if (transaction !== undefined) {
			checkTransaction(executor, transaction);
		}

		const {deliveries, exposure} = matching.recipientsOf(input, this.#core.logger);
		const isQueued = canAnnounce(executor);
		const startHere = (): void => this.#submitAll(isQueued ? [] : deliveries, success);
		if (exposure === undefined && !(isQueued && deliveries.length > 0)) {
			startHere();
			return undefined;
		}

		// A run that fails for want of its queue starts none here either.
		const queue = isQueued ? executor : this.#executors.executor;
		return canAnnounce(queue)
			? queue[announceKey](
					{input, id, lineage, deliveries: isQueued ? deliveries : [], exposure, transaction},
					owner,
				).then(startHere)
			: Promise.reject(
					new TypeError(
						`Expected the executor of event ${quote(input.event)}, which is exposed, to be a QueueExecutor`,
					),
				);
	}

	/** An executor of the user's own collects only if it hands its options on to one of ours. */
	#warnIfNotCollected(result: Promise<unknown>, submitter: LoneSubmitter, title: string, {kind}: Collecting): void {
		result.then(() => {
			if (submitter.submission === undefined && !submitter.leavesSubscribers && !submitter.wasCollected) {
				this.#warnings.once(`the executor of ${title} has ignored its \`${kind}\`, so it runs for each event.`);
			}
		}, noop);
	}

	/** The first to start may emit a further event at once, and the others have to hear of this one before that. */
	#submitAll(deliveries: readonly Delivery[], occasion: Occasion): void {
		const startLine = deliveries.findLastIndex(({key}) => key !== undefined) > 0 ? new StartLine() : undefined;
		for (const delivery of deliveries) {
			try {
				this.#submit(delivery, occasion, startLine);
			} catch (error) {
				const what = `${delivery.title} of event ${quote(occasion.input.event)} could not be started`;
				logError(this.#core.logger, what, error);
			}
		}

		startLine?.open();
	}

	#submit(
		{name, title, work, key, perKey, collecting}: Delivery,
		{input, id, lineage, executor}: Occasion,
		startLine: StartLine | undefined,
	): void {
		const submitter = new LoneSubmitter(
			this.#background,
			title,
			input.event,
			lineage.child(lineage.copyState()),
			executor,
		);
		submitter.startLine = startLine;

		// An executor of the user's own may lead to a queue, where nothing has to wait for the result.
		const isOnFailure = 'failedUndos' in input;
		let options: SubmitOptions & {wait: false} = {id: `${name}/${id}`, wait: false, [subscriberKey]: name};
		if (isOnFailure || collecting !== undefined) {
			options = {...options, [failureKey]: isOnFailure, [collectingKey]: collecting};
		}

		const own = collecting?.kind === 'batch' ? [{...input}] : {...input};
		let result: Promise<unknown>;
		try {
			result = Promise.resolve(submitter.hand('submit', work, own, options, key, perKey, lineage));
		} catch (error) {
			result = Promise.reject(error);
		}

		if (collecting !== undefined) {
			this.#warnIfNotCollected(result, submitter, title, collecting);
		}

		submitter.follow(result, isOnFailure ? undefined : new FailureReport(this, options.id!, own, name));
	}
}
