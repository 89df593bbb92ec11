import type {Untyped} from '../common/untyped.js';
import type {Sequence} from './sequence.js';

/** Milliseconds to wait before a retry, or a function of the number of failed attempts (1, 2, 3…) and the latest error. */
export type RetryDelay = number | ((attempts: number, error: Untyped) => number);

/** One step, with what is to happen around it. A definition is never changed by running it. */
export type Work<Input = Untyped, Output = Untyped> = {
	/** Names the step in errors, traces and checkpoints. */
	readonly name: string;
	/** Does the step. Returning `undefined` hands the input on. */
	readonly func: (input: Input, context: WorkContext) => Output | PromiseLike<Output>;
	/** Defaults for the input: merged under the previous output when both are plain objects, and used alone when there is none. */
	readonly value?: unknown;
	/**
	Further attempts after the first: 3 means up to 4 calls.

	@defaultValue The executor's, else 0.
	*/
	readonly retry?: number | undefined;
	/**
	The wait before each retry. `backoff()` makes a growing one.

	@defaultValue The executor's, else 0.
	*/
	readonly retryDelay?: RetryDelay | undefined;
	/** Return `false` to end the attempts. A thrown `NoRetryError` always ends them. */
	readonly retryIf?: ((error: Untyped, attempts: number) => boolean | PromiseLike<boolean>) | undefined;
	/** Milliseconds to wait before the first attempt. */
	readonly initialDelay?: number | undefined;
	/**
	Milliseconds for each attempt. Past them `context.signal` fires and the attempt fails with a `TimeoutError`.

	@defaultValue The executor's, else none.
	*/
	readonly timeout?: number | undefined;
	/** Runs once after the last attempt failed, with `{...input, error}`. Its output stands in for this step's. */
	readonly error?: WorkDefinition | undefined;
	/** The Work that follows. */
	readonly next?: WorkDefinition | undefined;
	/** Started with this step's output, in parallel with each other and with `next`. */
	readonly tasks?: Work | Sequence | readonly WorkDefinition[] | undefined;
	/** On a task: the submission does not wait for it, and its failure is logged. */
	readonly detached?: boolean | undefined;
	/** Takes the step back when the submission fails or is aborted after it finished. */
	readonly undo?: ((output: Output, context: WorkContext) => unknown) | undefined;
	/** Shown in traces and monitor events. Generated when left out. */
	readonly id?: string | undefined;
};

/** Anything that can be run: a step, a typed sequence, or an array of them to run in order. */
export type WorkDefinition = Work | Sequence | readonly WorkDefinition[];

/** The second argument of a step's `func` and `undo`. */
export type WorkContext = {
	/** Which attempt this is, from 1. */
	readonly attempt: number;
	/** Fires when the attempt times out or the submission is aborted. */
	readonly signal: AbortSignal;
	/** The step's name. */
	readonly name: string;
	/** The step's `id`, or a generated one. */
	readonly id: string;
	/** An idempotency key: the same for every attempt at this step of this submission, on any machine, and for nothing else. */
	readonly key: string;
	/** The step's own `value`. */
	readonly value: Untyped;
	/** The previous output, without `value` merged in. */
	readonly previous: Untyped;
	/** Finishes the sequence after this step, with `result`, or else with the step's output. */
	readonly complete: (result?: unknown) => void;
	/** Runs nested Work in this submission's slot, so that it cannot deadlock. */
	readonly submit: <const Definition extends WorkDefinition>(work: Definition, input?: unknown, options?: CancelOptions) => Promise<OutputOf<Definition>>;
};

/** The ways to give up on something. */
export type CancelOptions = {
	/** Gives up when this aborts, with its reason. */
	readonly signal?: AbortSignal | undefined;
	/** Gives up after this many milliseconds, time in a queue included, with a `TimeoutError`. */
	readonly timeout?: number | undefined;
};

/** The type that a definition resolves with, as far as its last step tells. */
export type OutputOf<Definition> =
	Definition extends Sequence<Untyped, infer Output> ? Output
		: Definition extends readonly [...unknown[], infer Last] ? OutputOf<Last>
		: Definition extends {readonly next: infer Next extends object} ? OutputOf<Next>
		: Definition extends {readonly func: (...parameters: Untyped[]) => infer Returned}
			? (undefined extends Awaited<Returned> ? Untyped : Awaited<Returned>)
			: Untyped;

/** The type that a definition accepts, as far as its first step tells. */
export type InputOf<Definition> =
	Definition extends Sequence<infer Input> ? Input
		: Definition extends readonly [infer First, ...unknown[]] ? InputOf<First>
		: Definition extends {readonly value: unknown} ? unknown
		: Definition extends {readonly func: (input: infer Input, ...rest: Untyped[]) => unknown} ? Input
		: unknown;
