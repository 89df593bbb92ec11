import {wrongAnswer} from '../../common/answers.js';
import {aFiniteCount, argumentError, checkOptions, hasMethods} from '../../common/arguments.js';
import {watch} from '../../common/cancellation.js';
import {resolved} from '../../common/promises.js';
import type {Invoke, Kind, Registration} from '../../core/registry/registration.js';
import type {RunHandle} from '../../core/run/handle.js';
import {giveResult, Run} from '../../core/run/run.js';
import type {Next} from '../../core/types/handlers.js';
import {anOrderKey, type SubmitOptions, type WorkExecutor} from '../../executor/contract/work-executor.js';
import type {WorkDefinition} from '../../executor/definition/work.js';
import type {WorkOptions} from '../types/options.js';
import type {Background} from './background.js';
import {type FailureFollower, FailureReport, LoneSubmitter, RunSubmitter} from './submitter.js';
import {checkEmitInTransaction} from './transaction.js';

export const workKind: Kind = {word: 'step', receives: true, cleansUp: true};

/** What `bus.work` was given. */
export type EventWork = {
	readonly work: WorkDefinition;
	readonly getExecutor: () => WorkExecutor;
	readonly key: ((data: unknown) => unknown) | undefined;
	readonly perKey: number | undefined;
};

export const workOf = (registration: Registration): EventWork => registration.detail as EventWork;

/** Under this option `bus.enqueue` gives the function that hears when the Work has been accepted. */
export const enqueueKey = Symbol('enqueue');

export type EnqueueOptions = SubmitOptions & {readonly [enqueueKey]?: (accepted: {id: string}) => void};

/** Told when a run's Work has ended or has been accepted. */
export type WorkFollower = FailureFollower & {
	/** The executor sees to all that follows the Work. */
	workLeft(run: Run): void;
	/** The Work goes on in this process. Returns the function to call if it succeeds. */
	workEnqueued(run: Run, id: string, data: unknown): (result: unknown) => void;
};

/** Calls a `key` function, and checks what it gives. */
export function keyFrom(
	key: ((input: never) => unknown) | undefined,
	input: unknown,
	owner: string,
): SubmitOptions['key'] {
	const value = key?.(input as never);
	if (key !== undefined && !anOrderKey.test(value)) {
		throw wrongAnswer('key()', anOrderKey.expected, value, owner);
	}

	return value as SubmitOptions['key'];
}

/** Checks the option `perKey`, and gives it. */
export function readPerKey({key, perKey}: Pick<WorkOptions, 'key' | 'perKey'>): number | undefined {
	checkOptions({perKey}, {perKey: aFiniteCount});
	if (perKey !== undefined && key === undefined) {
		throw argumentError('key', 'a function, as `perKey` is set', key);
	}

	return perKey;
}

/** What the ids of its subscribers end with. */
export const idOf = ({options, lineage}: Run): string => options?.id ?? lineage.key ?? lineage.id;

function submit(
	run: Run,
	{work, getExecutor, perKey}: EventWork,
	key: SubmitOptions['key'],
	next: Next,
	background: Background,
	follower: WorkFollower,
): Promise<void> {
	const turn = run.latestTurn!;
	const executor = getExecutor();

	// An aborted run is over at once, while its submission may have steps to undo. This keeps `drain()` waiting for
	// those.
	const submitter = new RunSubmitter(background, run, executor);
	turn.waitsFor = submitter.waitsFor.bind(submitter);

	const {data} = run.handle;
	const fail = (error: unknown): void => {
		submitter.report({error});
		submitter.announceFailure(error, new FailureReport(follower, idOf(run), data));
		if (submitter.wasCancelledWith(error)) {
			run.abort(error);
		} else {
			turn.fail(error, submitter.failedStep);
		}

		submitter.end();
	};

	try {
		return Promise.resolve(submitter.hand('submit', work, data, run.options, key, perKey)).then(result => {
			submitter.report(undefined, result);
			giveResult(run, result);
			if (submitter.leavesSubscribers) {
				follower.workLeft(run);
			}

			void next();
			submitter.end();
		}, fail);
	} catch (error) {
		fail(error);
		return resolved;
	}
}

async function enqueue(
	run: Run,
	{work, getExecutor, perKey}: EventWork,
	key: SubmitOptions['key'],
	next: Next,
	background: Background,
	follower: WorkFollower,
): Promise<void> {
	const {event} = run;
	const {data} = run.handle;
	const {[enqueueKey]: onAccepted} = run.options as EnqueueOptions;
	const executor = getExecutor();
	if (!hasMethods(executor, 'enqueue')) {
		throw argumentError('executor', 'one that has an `enqueue` method', executor);
	}

	// Until it is accepted the Work is the run's, and is given up on with it. From then on no signal or timeout counts.
	const submitter = new LoneSubmitter(background, 'the enqueued Work', event, run.lineage, executor);
	const release = watch({scope: run.owner}, submitter.owner.abort.bind(submitter.owner));
	const accept = (): void => {
		release();
		run.owner.stopWatching();
	};

	let onSuccess: ((result: unknown) => void) | undefined;
	let id = idOf(run);
	submitter.onAccepted = accept;
	try {
		const accepted = (await submitter.hand('enqueue', work, data, run.options, key, perKey)) as {id: string};
		({id} = accepted);
		accept();
		if (submitter.enqueuedResult === undefined) {
			submitter.report(undefined, accepted);
			follower.workLeft(run);
		} else {
			onSuccess = follower.workEnqueued(run, accepted.id, data);
		}

		onAccepted!(accepted);
		giveResult(run, accepted);
	} catch (error) {
		release();
		submitter.report({error});
		throw error;
	} finally {
		const result = submitter.enqueuedResult;
		if (result === undefined) {
			submitter.end();
		} else {
			submitter.follow(result, new FailureReport(follower, id, data), onSuccess);
		}
	}

	void next();
}

/** An event's Work, as a handler at the end of its chain. */
export function workStep(eventWork: EventWork, background: Background, follower: WorkFollower): Invoke {
	return (data, _event, next: Next, handle: RunHandle) => {
		const run = Run.of(handle);
		const key = keyFrom(eventWork.key, data, 'the Work');
		const {options} = run;
		const isEnqueued = options !== undefined && enqueueKey in options;

		// The Work may have been set while the run waited for a limit.
		if (options?.transaction !== undefined) {
			checkEmitInTransaction(run.event, options.transaction, eventWork.getExecutor(), !isEnqueued);
		}

		return (isEnqueued ? enqueue : submit)(run, eventWork, key, next, background, follower);
	};
}
