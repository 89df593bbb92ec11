import {
	aFiniteCount,
	aName,
	aString,
	check,
	checkOptions,
	isObject,
	quote,
	rule,
	type Rules,
} from '../../common/arguments.js';
import {abortError, type Scope} from '../../common/cancellation.js';
import type {ChildEmitter} from '../../common/children.js';
import type {Lineage} from '../../common/lineage.js';
import type {Warnings} from '../../common/near-miss.js';
import type {Owner} from '../../common/owner.js';
import {readSafely} from '../../common/read-safely.js';
import {type RunOptions, runRules} from '../../common/run-options.js';
import {aMoment} from '../../common/time.js';
import type {Untyped} from '../../common/untyped.js';
import type {BusyCount} from '../admission/held-up.js';
import type {WorkDefinition} from '../definition/work.js';
import type {StepWatcher} from '../running/step-watcher.js';
import {type Collecting, collectingKey} from './collecting.js';
import type {Stage} from './stages.js';
import type {StartLine} from './start-line.js';
import {refuseTransaction} from './transaction.js';

/** How a bus follows a submission beyond its result. */
export type SubmissionObserver = {
	/** Told which step the submission's error came from, before it rejects. */
	failedAt(step: string): void;
	/** Given what may outlast the submission: detached tasks and late undos. The promise never rejects. */
	track(pending: Promise<unknown>): void;
};

/** An undo that threw. */
export type FailedUndo = {
	/** The name of its step. */
	readonly name: string;
	/** What it threw. */
	readonly error: Untyped;
};

/**
A submission in this process, as its run sees it.

@internal
*/
export type FollowedSubmission = {
	readonly stage: Stage;
	readonly isEnqueued: boolean;
	readonly execution: {
		readonly promise: Promise<unknown>;
		readonly aborted: boolean;
		/** Names the steps that are running. */
		readonly running: string | undefined;
	};
};

/**
The run that a submission belongs to.

@internal
*/
export type SubmittingRun = {
	readonly owner: Owner;
	readonly lineage: Lineage;
	readonly bus: ChildEmitter & {readonly lifetime?: Scope};
	/** Whether a caller waits for the submission's end, which nobody does for that of `emit`. */
	readonly isAwaited?: boolean;
	/** What the run gave as `options.signal`. An executor in between that gives another has taken over the aborting. */
	readonly signal: AbortSignal | undefined;
	/** There while a tool observes the bus. */
	readonly watcher?: StepWatcher | undefined;
	/** What the bus's `drain()` waits on. */
	readonly busyCount?: BusyCount;
	/** There if the submission must not start before others have their places too. */
	readonly startLine?: StartLine | undefined;
	/** An executor in this process sets it when it makes a submission. The run then answers for that one's failure. */
	submission?: FollowedSubmission | undefined;
	/** Told whenever that submission has gone on to another stage. A queue tells only that a job may be `asleep`. */
	moved?(stage: Stage): void;
	undoFailed?: ((undo: FailedUndo) => void) | undefined;
	/** An executor sets it if it sees to the event's subscribers itself, when the Work has ended. */
	leavesSubscribers?: boolean;
	/** An executor in this process sets it if the event has gone into an earlier submission. */
	wasCollected?: boolean;
};

/**
A symbol, so that it survives an executor that hands `{...options}` on to one of ours.

@internal
*/
export const runKey = Symbol('run');

/**
The `submit` methods that follow a run's owner, and so need no AbortSignal made for them (benchmark: one-step Work on a
queue).

@internal
*/
export const followsOwner = new WeakSet<object>();

/**
Names the subscriber whose Work a submission is.

@internal
*/
export const subscriberKey = Symbol('subscriber');

/**
Marks the submission of a subscriber that has been told of a failure.

@internal
*/
export const failureKey = Symbol('failure');

/**
Submissions with one key go one at a time, in the order that they were submitted. A number is the same key as its
string.
*/
export type OrderKey = string | number;

/** Options of one submission. */
export type SubmitOptions = RunOptions & {
	/**
	Submissions with one key go one at a time, in the order that they were submitted. A bus sets it from the `key` of
	`work`.
	*/
	readonly key?: OrderKey | undefined;
	/**
	With a `key`: how many submissions of that key may run at once. A bus sets it from the `perKey` of `work`.

	@defaultValue 1
	*/
	readonly perKey?: number | undefined;
	/** The event whose Work this is. A bus sets it. */
	readonly event?: string | symbol | undefined;
	/**
	A bus sets it. An executor that ignores it loses only `outcome.source`, and `drain()` waiting for its background work.
	*/
	readonly observer?: SubmissionObserver | undefined;
	/** @internal */
	readonly [runKey]?: SubmittingRun | undefined;
	/** @internal */
	readonly [subscriberKey]?: string | undefined;
	/** @internal */
	readonly [failureKey]?: boolean | undefined;
	/** @internal */
	readonly [collectingKey]?: Collecting | undefined;
};

/** Options of `send`. */
export type SendOptions = {
	/** Of the messages that a submission is sent under one key, it gets only the first. That makes sending again safe. */
	readonly key?: string | undefined;
};

/** All that a bus needs of an executor is `submit`. Each of the others serves the bus's method of that name. */
export type WorkExecutor = {
	/** Runs the Work and settles with its result. Must reject when `options.signal` aborts. */
	submit(work: WorkDefinition, input: unknown, options: SubmitOptions): Promise<unknown>;
	/** Resolves once the Work is accepted. */
	enqueue?(work: WorkDefinition, input: unknown, options: SubmitOptions): Promise<{id: string}>;
	/** Resolves to whether there is such an unfinished submission. */
	send?(event: string | symbol, id: string, name: string, message?: unknown, options?: SendOptions): Promise<boolean>;
	/** Resolves to whether there was such an unfinished submission. */
	cancel?(event: string | symbol, id: string): Promise<boolean>;
};

/** @internal */
export const anOrderKey = rule(
	'a string or a finite number',
	value => typeof value === 'string' || Number.isFinite(value),
);

/** @internal */
export const submitRules: Rules = {...runRules, delay: aMoment, key: anOrderKey, perKey: aFiniteCount};

/**
Each subscriber has keys of its own, so that it holds up no other. The Work of all events shares theirs.

@internal
*/
export const orderKeyOf = (options: SubmitOptions): string =>
	JSON.stringify([options[subscriberKey] ?? '', String(options.key)]);

/** @internal */
export function checkMessage(id: unknown, name: unknown, options: object | undefined, warnings: Warnings): void {
	check('id', id, aString);
	check('name', name, aName);
	checkOptions(options, {key: aString});
	refuseTransaction('send', options);
	if (options !== undefined) {
		warnings.ofUnknownOptions('send', options, new Set(['key']), () => `message ${quote(name as string)}`);
	}
}

/** @internal */
export const cancelledError = (message = 'The submission was cancelled'): Error =>
	Object.assign(abortError(message), {code: 'CANCELLED'});

/**
Whoever cancelled it knows, so that is no news for a logger.

@internal
*/
export function wasCancelled(error: unknown): boolean {
	return readSafely(() => isObject(error) && error.name === 'AbortError' && error.code === 'CANCELLED', false);
}
