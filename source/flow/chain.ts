import {aFunction, check, rule} from '../common/arguments.js';
import {abortError, Scope, watch} from '../common/cancellation.js';
import {createMonitor} from '../common/monitor.js';
import {defer, resolved} from '../common/promises.js';
import type {Untyped} from '../common/untyped.js';
import {Executor} from '../executor/executor.js';
import type {Work} from '../executor/definition/work.js';
import {type Controller, createController} from './chain-controller.js';

/** The second argument of a chain's tasks. Its functions can be destructured. */
export type ChainController<Context = Untyped> = Controller<Chain<Context>, Context>;

/** One task of a chain. Returning `undefined` hands `previous` on. */
export type ChainTask<Context = Untyped> = (previous: Untyped, controller: ChainController<Context>) => unknown;

/** What a chain's listeners get. */
export type ChainEvent<Context = Untyped> = {
	/** The chain. */
	readonly chain: Chain<Context>;
	/** The index of the task that started last, or -1 before the first. */
	readonly lastTaskIndex: number;
	/** What was thrown, if the run failed. */
	readonly error: unknown;
};

/** `fail` follows `cancel` and `error`. */
export type ChainEventName = 'run' | 'complete' | 'cancel' | 'error' | 'fail';

const eventNames: unknown[] = ['run', 'complete', 'cancel', 'error', 'fail'];
const anEventName = rule(`one of ${eventNames.join(', ')}`, value => eventNames.includes(value));

/** What `controller.complete()` throws to get out of the task. */
const completion = abortError('The chain was completed. Let this error pass.');

/**
A reusable list of tasks that can be cancelled, one run at a time.

@example
```
const search = new Chain()
	.add((query, {sleep}) => sleep(200))
	.add((query, {fetch}) => fetch(`/search?q=${query}`));

await search.cancel();
const response = await search.run('tea');
```
*/
export class Chain<Context = Untyped> {
	readonly #tasks: Array<ChainTask<Context>> = [];
	readonly #events = createMonitor<Record<ChainEventName, [ChainEvent<Context>]>>(console);
	readonly #executor = new Executor();
	readonly #ownContext: Context;
	#current:
		{readonly ctx: Context; readonly abortController: AbortController; readonly over: Promise<void>} | undefined;
	#completedSuccessfully = false;
	#returnValue: unknown;

	/** `ctx` is the chain's own context, which lasts from run to run. By default it is an empty object. */
	constructor(ctx: Context = {} as Context) {
		this.#ownContext = ctx;
	}

	/**
	Vue leaves an object with a tag unwrapped. Behind its Proxy the private fields would be out of reach.

	@internal
	*/
	get [Symbol.toStringTag](): string {
		return 'Chain';
	}

	/** The tasks, in order. */
	get tasks(): ReadonlyArray<ChainTask<Context>> {
		return [...this.#tasks];
	}

	/** The context of the run under way, and otherwise the chain's own. */
	get ctx(): Context {
		return this.#current ? this.#current.ctx : this.#ownContext;
	}

	/** Whether a run is under way. */
	get isRunning(): boolean {
		return this.#current !== undefined;
	}

	/** Whether the latest run completed. */
	get completedSuccessfully(): boolean {
		return this.#completedSuccessfully;
	}

	/** The result of the latest run, if it completed. */
	get returnValue(): Untyped {
		return this.#returnValue;
	}

	/** Adds a task. It does not join a run under way. */
	add(task: ChainTask<Context>): this {
		check('task', task, aFunction);
		this.#tasks.push(task);
		return this;
	}

	/**
	Adds a listener, and returns the function that removes it. An `error` listener takes the error that `run` would reject
	with.
	*/
	on(event: ChainEventName, listener: (event: ChainEvent<Context>) => unknown): () => void {
		check('event', event, anEventName);
		check('listener', listener, aFunction);
		const own = (details: ChainEvent<Context>): unknown => listener(details);
		this.#events.on(event, own);
		return () => {
			this.#events.off(event, own);
		};
	}

	/** Runs the tasks and gives the last result, or `null` when cancelled or when an `error` listener took the error. */
	async run(initial?: unknown, ctx: Context = this.#ownContext): Promise<Untyped> {
		if (this.#current !== undefined) {
			throw new Error('The chain is already running. Await `cancel()` or `waitForChainToFinish()` first.');
		}

		const abortController = new AbortController();
		const over = defer();
		this.#current = {ctx, abortController, over: over.promise};
		this.#completedSuccessfully = false;
		this.#returnValue = undefined;

		const progress = {lastTaskIndex: -1};
		const announce = (event: ChainEventName, error?: unknown): boolean =>
			this.#events.emit(event, {chain: this, ...progress, error});
		const tasks = [...this.#tasks];
		announce('run');

		let result: unknown;
		try {
			result = await this.#runTasks(tasks, initial, ctx, abortController, progress);
		} catch (error) {
			const isCancelled = abortController.signal.aborted && error === abortController.signal.reason;
			this.#current = undefined;
			over.resolve();
			const isTaken = isCancelled ? announce('cancel') : announce('error', error);
			announce('fail', isCancelled ? undefined : error);
			if (isCancelled || isTaken) {
				return null;
			}

			throw error;
		}

		this.#current = undefined;
		this.#completedSuccessfully = true;
		this.#returnValue = result;
		over.resolve();
		announce('complete');
		return result;
	}

	/** Cancels the run under way, if any, and resolves once it is over. */
	cancel(): Promise<void> {
		this.#current?.abortController.abort();
		return this.waitForChainToFinish();
	}

	/** Resolves once the run under way, if any, is over, however it ends. */
	waitForChainToFinish(): Promise<void> {
		return this.#current?.over ?? resolved;
	}

	async #runTasks(
		tasks: ReadonlyArray<ChainTask<Context>>,
		initial: unknown,
		ctx: Context,
		abortController: AbortController,
		progress: {lastTaskIndex: number},
	): Promise<unknown> {
		const {signal} = abortController;
		const scope = new Scope();
		let completed: {value: unknown} | undefined;

		// Never released: the signal is this run's own, and what a task left sleeping should still end when it fires.
		watch({signal}, reason => {
			scope.abort(reason);
		});

		// Completing abandons the task as cancelling does, so it holds even if the task catches the throw.
		const submission = new AbortController();
		scope.onAbort(reason => {
			submission.abort(reason);
		});

		const controller = createController(this, ctx, abortController, scope, value => {
			if (!signal.aborted) {
				completed ??= {value};
			}

			submission.abort(completion);
			throw completion;
		});

		const work = tasks.map((task, index): Work => ({
			name: task.name || `task ${index}`,
			func(previous: unknown) {
				progress.lastTaskIndex = index;
				return task(previous, controller);
			},
		}));

		signal.throwIfAborted();
		try {
			return work.length === 0 ? initial : await this.#executor.submit(work, initial, {signal: submission.signal});
		} catch (error) {
			if (completed === undefined) {
				throw error;
			}

			return completed.value;
		}
	}
}
