import type {ChainEventEmitter} from '../bus/chain-event-emitter.js';
import {
	aBoolean,
	aCount,
	aDelay,
	anObject,
	aPositiveCount,
	check,
	checkOptions,
	hasMethods,
	isCount,
	maxDelay,
	quote,
	rule,
	type Rule,
} from '../common/arguments.js';
import {aLogger, type Logger} from '../common/logger.js';
import {warnOfNearMisses} from '../common/near-miss.js';
import type {Limits} from '../executor/admission/limits.js';
import {checkClasses, type Classes} from '../executor/contract/classes.js';
import type {SubmitOptions} from '../executor/contract/work-executor.js';
import {defaultableRules} from '../executor/definition/check-work.js';
import type {StepDefaults} from '../executor/running/settings.js';
import {Codec} from './format/codec.js';

/** The options that executors and workers have on every store. */
export type CommonQueueOptions = {
	/** The queue's name, without a colon. */
	readonly queue: string;
	/**
	How many milliseconds to wait for a store that cannot be reached, or that refuses writes for the moment.

	@defaultValue 5000
	*/
	readonly connectTimeout?: number | undefined;
	/** The classes whose instances travel. The executors and the workers of a queue need the same. */
	readonly classes?: Classes | undefined;
};

/** The options that a `QueueExecutor` has on every store. */
export type CommonExecutorOptions = CommonQueueOptions & {
	/**
	How many milliseconds a job is kept after it succeeds. Until then its event and id give its result and do not run again.

	@defaultValue One hour.
	*/
	readonly keep?: number | undefined;
	/**
	The most bytes that the input, and each step's output, may take when serialized.

	@defaultValue 8 MiB.
	*/
	readonly maxBytes?: number | undefined;
	/**
	With `false`, submissions resolve with `{id}` once the store has the job.

	@defaultValue true
	*/
	readonly wait?: boolean | undefined;
	/**
	Gets the failures that have no caller, such as a cancellation that could not be sent.

	@defaultValue console
	*/
	readonly logger?: Logger | undefined;
};

/** Options of one submission to a queue. */
export type QueueSubmitOptions = SubmitOptions & {
	/**
	With `false`, resolves with `{id}` once the store has the job.

	@defaultValue The executor's.
	*/
	readonly wait?: boolean | undefined;
};

/** What a worker takes on, and how the jobs of a dead worker are taken up. */
type WorkerChoices = {
	/**
	The most jobs that this worker runs at one time.

	@defaultValue 1
	*/
	readonly concurrency?: number | undefined;
	/** The queues of other services in the same store, whose exposed events this bus's subscribers are to get. */
	readonly from?: readonly string[] | undefined;
	/**
	For how many milliseconds a job stays with a worker that has stopped renewing its lock, as it has died or is blocked.

	@defaultValue 10_000
	*/
	readonly lockDuration?: number | undefined;
	/**
	Every how many milliseconds this worker looks for jobs whose locks have run out.

	@defaultValue 2000
	*/
	readonly stalledInterval?: number | undefined;
	/**
	How often a job is taken up again after losing its worker. After one more loss it is undone and fails.

	@defaultValue 10
	*/
	readonly maxStalledCount?: number | undefined;
};

/** The options that `startWorker` has on every store. */
export type CommonWorkerOptions = CommonQueueOptions & StepDefaults & WorkerChoices;

/** Options of `worker.close`. */
export type CloseOptions = {
	/**
	After how many milliseconds the jobs in hand go back to the queue, not undone and with no death counted.

	@defaultValue They are finished, however long that takes.
	*/
	readonly timeout?: number | undefined;
};

/** Limits for all workers of a queue together. */
export type QueueLimits = Omit<Limits, 'maxQueued'>;

/** What the queue needs of a bus. */
export type WorkSource = Pick<ChainEventEmitter, 'getWork'>;

/** @internal */
export const aBus = rule('a ChainEventEmitter', value => hasMethods(value, 'getWork'));

/**
The common options, checked and with their defaults.

@internal
*/
export type QueueSettings = {
	readonly queue: string;
	readonly connectTimeout: number;
	readonly logger: Logger;
	readonly codec: Codec;
};

/** @internal */
export type ExecutorSettings = QueueSettings & {
	readonly keep: number;
	readonly maxBytes: number;
	readonly wait: boolean;
};

/** @internal */
export type Recovery = {
	readonly lockDuration: number;
	readonly stalledInterval: number;
	readonly maxStalledCount: number;
};

/** @internal */
export type WorkerSettings = QueueSettings
	& Recovery & {
		readonly concurrency: number;
		readonly from: readonly string[];
		readonly stepDefaults: Omit<StepDefaults, 'logger'>;
	};

/** @internal */
export const defaultKeep = 3_600_000;

/** @internal */
export const defaultConnectTimeout = 5000;

const aQueueName = rule(
	'a non-empty string without a colon',
	value => typeof value === 'string' && value !== '' && !value.includes(':'),
);

/** @internal */
export const aDuration = rule(
	`a whole number of milliseconds from 1 to ${maxDelay}`,
	value => isCount(value, 1) && (value as number) <= maxDelay,
);

/** @internal */
export const recoveryRules = {maxStalledCount: aCount, lockDuration: aDuration, stalledInterval: aDuration};

const forWorkers = rule('left out: steps run on the workers, so give it to `startWorker`', () => false);
const executorRules = {
	keep: rule('a whole number of milliseconds from 0 up', value => isCount(value, 0) && value !== Infinity),
	maxBytes: rule(aPositiveCount.expected, value => isCount(value, 1) && value !== Infinity),
	wait: aBoolean,
	concurrency: forWorkers,
	retry: forWorkers,
	retryDelay: forWorkers,
	timeout: forWorkers,
};

function readQueueOptions(
	options: CommonQueueOptions & {readonly logger?: Logger | undefined},
	otherRules: Record<string, Rule>,
): QueueSettings {
	const rules = {connectTimeout: aDelay, logger: aLogger, ...otherRules};
	check('options', options, anObject);
	check('queue', options.queue, aQueueName);
	checkOptions(options, rules);
	checkClasses(options.classes);

	const {queue, connectTimeout = defaultConnectTimeout, logger = console} = options;
	const names = new Set(['connection', 'queue', 'classes', ...Object.keys(rules)]);
	warnOfNearMisses(logger, options, names, () => `the setup of queue ${quote(queue)}`);
	return {queue, connectTimeout, logger, codec: new Codec(options.classes, logger)};
}

/**
@param storeRules For the store's own options other than `connection`, which the store checks itself.

@internal
*/
export function readExecutorOptions(
	options: CommonExecutorOptions,
	storeRules: Record<string, Rule>,
): ExecutorSettings {
	const common = readQueueOptions(options, {...storeRules, ...executorRules});
	const {keep = defaultKeep, maxBytes = 8 * 1024 * 1024, wait = true} = options;
	return {...common, keep, maxBytes, wait};
}

/**
@param storeRules For the store's own options other than `connection`, which the store checks itself.

@internal
*/
export function readWorkerOptions(options: CommonWorkerOptions, storeRules: Record<string, Rule>): WorkerSettings {
	const common = readQueueOptions(options, {
		...storeRules,
		...defaultableRules,
		...recoveryRules,
		concurrency: rule('an integer from 1 up', value => isCount(value, 1) && value !== Infinity),
		from: rule(
			'a list of the names of other queues',
			value => Array.isArray(value) && value.every(name => aQueueName.test(name) && name !== options.queue),
		),
	});
	const {concurrency = 1, from = [], retry, retryDelay, timeout} = options;

	// A dead worker's jobs are taken up in about 12 seconds, and a second death does not fail them.
	const {lockDuration = 10_000, stalledInterval = 2000, maxStalledCount = 10} = options;
	const recovery = {lockDuration, stalledInterval, maxStalledCount};
	return {...common, ...recovery, concurrency, from: [...new Set(from)], stepDefaults: {retry, retryDelay, timeout}};
}
