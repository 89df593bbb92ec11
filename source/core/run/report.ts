import {captureContext, noContext} from '../../common/async-context.js';
import {isThenable, noop} from '../../common/promises.js';
import {type Callable, current, nameOf, titleOf} from '../registry/registration.js';
import type {Outcome} from '../types/run.js';
import type {Audience} from './route.js';
import type {Run} from './run.js';

/** How a run ended, as it stood at that moment: a late `next()` may reopen it afterwards. */
type Ending = Omit<Outcome, 'run'>;

function endingOf(run: Run, replies: unknown[]): Ending {
	const {status, handle, source, error} = run;
	return {status: status!, event: handle.event, data: handle.data, result: status === 'failed' || status === 'aborted' ? undefined : handle.result, error, source, replies};
}

/** Each reader gets an outcome of its own, so that none can change another's. Code that was aborted has no say in its state either. */
function outcomeFor({lineage}: Run, ending: Ending): Outcome {
	const {id, parentId, rootId, state} = lineage;
	return Object.defineProperty({...ending}, 'run', {value: {id, parentId, rootId, state: ending.status === 'aborted' ? {...state} : state}}) as Outcome;
}

export const outcomeOf = (run: Run): Outcome => outcomeFor(run, endingOf(run, []));

/** Somebody who waits for a run's result. */
export class Caller implements Audience<Run> {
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
export class Report implements Audience<Run> {
	readonly replies: unknown[] = [];
	/** Called once the after hooks are done. */
	onAnswered: (() => void) | undefined = undefined;
	private readonly caller: Caller | undefined;
	private readonly givesOutcome: boolean;
	/** Of the emit. Whatever ends the run may be in any other. */
	private context = noContext;

	constructor(caller: Caller | undefined, givesOutcome: boolean) {
		this.caller = caller;
		this.givesOutcome = givesOutcome;
	}

	keepContext(): void {
		this.context = captureContext();
	}

	tell(run: Run): void {
		this.context.runInAsyncScope(this.conclude, this, run, endingOf(run, this.replies));
	}

	private conclude(this: Report, run: Run, ending: Ending): void {
		const hasHooks = run.route.after.length > 0 && ending.status !== 'skipped';
		const pending = hasHooks ? runAfterHooks(run, outcomeFor(run, ending), 0) : undefined;
		if (pending === undefined) {
			this.answer(run, ending);
		} else {
			run.host.activity.track(pending.then(this.answer.bind(this, run, ending)));
		}
	}

	private answer(run: Run, ending: Ending): void {
		run.route.watcher?.settled(outcomeFor(run, ending));
		this.onAnswered?.();
		if (this.givesOutcome) {
			this.caller!.resolve(outcomeFor(run, ending));
		} else {
			this.caller?.answer(ending.status, ending.result, ending.error);
		}
	}
}

function logHookFailure(run: Run, hook: Callable, error: unknown): void {
	run.noteFailure(error, titleOf(hook), nameOf(hook)).log();
}

/** Runs the after hooks from `index` on, one at a time. Returns a promise only if one of them does. */
function runAfterHooks(run: Run, outcome: Outcome, index: number): Promise<unknown> | undefined {
	const {after} = run.route;
	for (; index < after.length; index++) {
		const hook = current(after[index]!);
		try {
			const returned = hook?.needsRun ? hook.invoke.call(hook.context, outcome.data, run.event, outcome, run) : hook?.invoke.call(hook.context, outcome.data, run.event, outcome);
			if (returned !== undefined && isThenable(returned)) {
				return awaitAfterHook(run, outcome, index, hook!, returned);
			}
		} catch (error) {
			logHookFailure(run, hook!, error);
		}
	}

	return undefined;
}

async function awaitAfterHook(run: Run, outcome: Outcome, index: number, hook: Callable, pending: PromiseLike<unknown>): Promise<unknown> {
	try {
		await pending;
	} catch (error) {
		logHookFailure(run, hook, error);
	}

	return runAfterHooks(run, outcome, index + 1);
}
