import {captureContext} from '../../common/async-context.js';
import {watch} from '../../common/cancellation.js';
import {isThenable, noop} from '../../common/promises.js';
import {type Callable, current, nameOf, titleOf} from '../registry/registration.js';
import type {Outcome} from '../types/run.js';
import {outcomeForHooks, OutcomeSnapshot} from './outcome.js';
import type {Recipient} from './route.js';
import type {Run} from './run.js';
import {callWatched} from './watcher.js';

/** Somebody who waits for a run's result. */
export class Caller implements Recipient<Run> {
	readonly replies = undefined;
	readonly promise: Promise<unknown>;
	resolve!: (value: unknown) => void;

	constructor() {
		this.promise = new Promise(resolve => {
			this.resolve = resolve;
		});
	}

	tell(run: Run): void {
		this.answer(run.status!, run.handle.result, run.error);
	}

	answer(status: Outcome['status'], result: unknown, error: unknown): void {
		// Whoever aborted it knows, and the caller may not have got to awaiting it.
		if (status === 'aborted') {
			this.promise.catch(noop);
		}

		this.resolve(status === 'failed' || status === 'aborted' ? Promise.reject(error) : result);
	}
}

/** Ends a run that has more to tell than its caller: after hooks, a watcher, or a place in a queue to give up. */
export class Report implements Recipient<Run> {
	readonly replies: unknown[] = [];
	/** Called once the after hooks are done. */
	onAnswered: (() => void) | undefined = undefined;
	private readonly caller: Caller | undefined;
	private readonly givesOutcome: boolean;
	/** Of the emit. */
	private readonly context = captureContext();

	constructor(caller: Caller | undefined, givesOutcome: boolean) {
		this.caller = caller;
		this.givesOutcome = givesOutcome;
	}

	tell(run: Run): void {
		if (run.mayEndElsewhere) {
			this.context.runInAsyncScope(this.conclude.bind(this, run));
		} else {
			this.conclude(run);
		}
	}

	private conclude(run: Run): void {
		const snapshot = new OutcomeSnapshot(run, this.replies);
		const pending = runAfterHooks(run, outcomeForHooks(run, this.replies), 0);
		if (pending === undefined) {
			this.answer(run, snapshot);
		} else {
			run.host.drainTracker.track(pending.then(this.answer.bind(this, run, snapshot)));
		}
	}

	private answer(run: Run, snapshot: OutcomeSnapshot): void {
		run.watcher?.settled(snapshot.toOutcome());
		this.onAnswered?.();
		if (this.givesOutcome) {
			this.caller!.resolve(snapshot.toOutcome());
		} else {
			this.caller?.answer(snapshot.status, snapshot.result, snapshot.error);
		}
	}
}

function logHookFailure(run: Run, hook: Callable, error: unknown): void {
	run.noteFailure(error, titleOf(hook), nameOf(hook)).log();
}

/** Only the wrapper of a timeout is given the run, which is not for the user's eyes. */
function callAfterHook(run: Run, hook: Callable, outcome: Outcome): unknown {
	const {watcher, event} = run;
	if (watcher !== undefined) {
		return hook.needsRun
			? callWatched(watcher, hook, outcome.data, event, outcome, run)
			: callWatched(watcher, hook, outcome.data, event, outcome);
	}

	return hook.needsRun
		? hook.invoke.call(hook.context, outcome.data, event, outcome, run)
		: hook.invoke.call(hook.context, outcome.data, event, outcome);
}

/** Runs the after hooks from `index` on, one at a time. Returns a promise only if one of them does. */
function runAfterHooks(run: Run, outcome: Outcome, index: number): Promise<unknown> | undefined {
	const {after} = run.route;
	for (; index < after.length; index++) {
		const hook = current(after[index]!);
		if (hook === undefined) {
			continue;
		}

		try {
			const returned = callAfterHook(run, hook, outcome);
			if (returned !== undefined && isThenable(returned)) {
				return awaitAfterHook(run, outcome, index, hook, returned);
			}
		} catch (error) {
			logHookFailure(run, hook, error);
		}
	}

	return undefined;
}

/** How many ms a hook is waited for that starts after an abort, when no further one may come. */
const hookTimeoutAfterAbort = 5000;

/** Goes on when the hook has ended or is given up on. The run is over, so its outcome stands either way. */
function awaitAfterHook(
	run: Run,
	outcome: Outcome,
	index: number,
	hook: Callable,
	pending: PromiseLike<unknown>,
): Promise<unknown> {
	const {lifetime} = run.host;
	const signal = run.options?.signal;
	const wasAborted = run.status === 'aborted' || lifetime.aborted || signal?.aborted;
	const timeout = run.options?.timeout ?? (wasAborted ? hookTimeoutAfterAbort : undefined);
	const log = (error: unknown): void => logHookFailure(run, hook, error);
	return new Promise<void>(resolve => {
		let end: () => void = resolve;
		const release = watch(
			{signal: signal?.aborted ? undefined : signal, scope: lifetime.aborted ? undefined : lifetime, timeout},
			reason => {
				end = run.owner.abandon(titleOf(hook));
				log(reason);
				resolve();
			},
		);

		void Promise.resolve(pending)
			.catch(log)
			.then(() => {
				release();
				end();
			});
	}).then(() => runAfterHooks(run, outcome, index + 1));
}
