import {aFunction, aName, check, checkOptions, quote} from '../../common/arguments.js';
import {markAsOurs} from '../../common/copies.js';
import type {CancelOptions, RunOptions} from '../../common/run-options.js';
import type {IfUntyped, Supplied, Untyped} from '../../common/untyped.js';
import type {Rate} from './rate.js';

/**
Milliseconds to wait before a retry, or a function of the number of failed attempts (1, 2, 3…) and the latest error.
*/
export type RetryDelay = number | ((attempts: number, error: Untyped) => number);

/** One step, with what is to happen around it. A definition is never changed by running it. */
export type Work<Input = Untyped, Output = Untyped, State = Untyped, Events = Untyped, Results = Untyped> = {
	/** Names the step in errors, traces and checkpoints. */
	readonly name: string;
	/** Does the step. Returning `undefined` hands the input on. */
	readonly func: (input: Input, context: WorkContext<State, Events, Results>) => Output | PromiseLike<Output>;
	/**
	Defaults for the input: merged under the previous output when both are plain objects, and used alone when there is
	none.
	*/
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
	`Infinity` switches off the executor's.

	@defaultValue The executor's, else none.
	*/
	readonly timeout?: number | undefined;
	/** Limits how often attempts start. Waiting for it uses up no attempt and none of the `timeout`. */
	readonly rate?: Rate<Input> | undefined;
	/** Runs once after the last attempt failed, with `{...input, error}`. Its output stands in for this step's. */
	readonly error?: WorkDefinition<State, Events, Results> | undefined;
	/** The Work that follows. */
	readonly next?: WorkDefinition<State, Events, Results> | undefined;
	/** Started with this step's output, in parallel with each other and with `next`. */
	readonly tasks?: WorkDefinition<State, Events, Results> | undefined;
	/** On a task: the submission does not wait for it, and its failure is logged. */
	readonly detached?: boolean | undefined;
	/** Takes the step back when the submission fails or is aborted after it finished. */
	readonly undo?: ((output: Output, context: WorkContext<State, Events, Results>) => unknown) | undefined;
	/** Shown in traces and monitor events. Generated when left out. */
	readonly id?: string | undefined;
};

/** The step that `sleep` makes. Spread it to add fields. */
export type SleepStep<Input = Untyped> = {
	/** The step's name. */
	readonly name: string;
	/** Waits, and hands its input on. */
	readonly func: (input: Input, context: WorkContext) => Promise<Untyped>;
	/** Tells the types which step this is. It has no value. */
	readonly '~waits': 'sleep';
};

/** The step that `receive` makes. Spread it to add fields: `{...receive('payment'), error: remind}`. */
export type ReceiveStep<Message = Untyped> = {
	/** The name of the step, and of its message. */
	readonly name: string;
	/** Waits for the message. */
	readonly func: (input: Untyped, context: WorkContext) => Promise<{input: Untyped; message: Message}>;
	/** Tells the types which step this is. It has no value. */
	readonly '~waits': 'receive';
};

/** Anything that can be run: a step, a typed sequence, or an array of them to run in order. */
export type WorkDefinition<State = Untyped, Events = Untyped, Results = Untyped> =
	Work<Untyped, Untyped, State, Events, Results> | Sequence | ReadonlyArray<WorkDefinition<State, Events, Results>>;

/** What a step hands on: its input, where it returns nothing. */
export type HandedOn<Input, Returned> = 0 extends 1 & Returned ? Returned : Returned extends void ? Input : Returned;

/** The fields of a Work that `step` takes as options. The builder itself says what comes next. */
export type StepOptions<Output, Events = Untyped, Results = Untyped, Input = Untyped> = Omit<
	Work<Input, Output, Untyped, Events, Results>,
	'name' | 'func' | 'next' | 'value'
>;

/** A sequence that takes this input. */
export type Takes<Input> = {readonly '~types'?: (input: Input) => unknown};

/** Work whose types flow from step to step. Each `step` gives a new sequence, so a common start can be shared. */
export class Sequence<Input = Untyped, Output = Untyped, Events = Untyped, Results = Untyped> {
	/** Carries the types. It has no value. */
	declare readonly '~types'?: (input: Input) => Output;

	readonly #earlier: Sequence | undefined;
	readonly #last: Work | Sequence | undefined;
	#steps: Array<Work | Sequence> | undefined;

	static {
		markAsOurs(this.prototype);
	}

	/** @internal */
	constructor(earlier?: Sequence, last?: Work | Sequence) {
		this.#earlier = earlier;
		this.#last = last;
	}

	/**
	Vue leaves an object with a tag unwrapped. Behind its Proxy the private fields would be out of reach.

	@internal
	*/
	get [Symbol.toStringTag](): string {
		return 'Sequence';
	}

	/** @internal */
	get steps(): ReadonlyArray<Work | Sequence> {
		if (this.#steps === undefined) {
			this.#steps = [];
			for (let link = this as Sequence; link.#last !== undefined; link = link.#earlier!) {
				this.#steps.push(link.#last);
			}

			this.#steps.reverse();
		}

		return this.#steps;
	}

	/** Adds a step that gets the previous output over the defaults in `value`. */
	step<Value, Returned>(
		name: string,
		func: (input: MergedInput<Value, Output>, context: WorkContext<Untyped, Events, Results>) => Returned,
		options: StepOptions<HandedOn<MergedInput<Value, Output>, Awaited<Returned>>, Events, Results> & {
			readonly value: Value;
		},
	): Sequence<Input, HandedOn<MergedInput<Value, Output>, Awaited<Returned>>, Events, Results>;
	/** Adds a step that gets the previous output. */
	step<Returned>(
		name: string,
		func: (input: Output, context: WorkContext<Untyped, Events, Results>) => Returned,
		options?: StepOptions<HandedOn<Output, Awaited<Returned>>, Events, Results, Output>,
	): Sequence<Input, HandedOn<Output, Awaited<Returned>>, Events, Results>;
	/** Adds a `sleep`, which hands its input on. */
	step(
		work: SleepStep<Output> & Partial<Work<Output, Output>> & {readonly next?: undefined},
	): Sequence<Input, Output, Events, Results>;
	/** Adds a `receive`, which gives its input and the message. */
	step<Message>(
		work: ReceiveStep<Message> & Partial<Work> & {readonly next?: undefined},
	): Sequence<Input, {input: Output; message: Message}, Events, Results>;
	/** Adds the steps of another sequence. */
	step<Returned>(steps: Sequence<Output, Returned> & Takes<Output>): Sequence<Input, Returned, Events, Results>;
	/** Adds a ready-made step, such as one from `parallel`. */
	step<Returned>(
		work: Work<Output, Returned, Untyped, Events, Results> & {readonly next?: undefined},
	): Sequence<Input, HandedOn<Output, Returned>, Events, Results>;
	step(name: string | object, func?: (...parameters: Untyped[]) => unknown, options?: object): unknown {
		if (typeof name === 'object' && name !== null) {
			return new Sequence<unknown, unknown, unknown, unknown>(this, name as Work | Sequence);
		}

		check('name', name, aName);
		check('func', func, aFunction, `step ${quote(name)}`);
		checkOptions(options, {}, `step ${quote(name)}`);
		return new Sequence<unknown, unknown, unknown, unknown>(this, {...options, name, func: func!});
	}
}

/** A step's input, given its `value` and the previous output. */
export type MergedInput<Value, Previous> = Previous extends void
	? Value
	: Previous extends readonly unknown[]
		? Previous
		: Previous extends object
			? Omit<Value, keyof Previous> & Previous
			: Previous;

/** The second argument of a step's `func` and `undo`. Given a bus's `Events` and `Results`, it checks the step's emits. */
export type WorkContext<State = Untyped, Events = Untyped, Results = Untyped> = IfUntyped<
	Events,
	Supplied<State, RunContext<State>>,
	TypedRunContext<State, Events, Results>
> & {
	/** Which attempt this is, from 1. */
	readonly attempt: number;
	/** Fires when the attempt times out or the submission is aborted. */
	readonly signal: AbortSignal;
	/** The step's name. */
	readonly name: string;
	/** The step's `id`, or a generated one. */
	readonly id: string;
	/**
	An idempotency key: the same for every attempt at this step of this submission, on any machine, and for nothing else.
	*/
	readonly key: string;
	/** The step's own `value`. */
	readonly value: Untyped;
	/** The previous output, without `value` merged in. */
	readonly previous: Untyped;
	/** Finishes the sequence after this step, with `result`, or else with the step's output. */
	readonly complete: (result?: unknown) => void;
	/** Runs nested Work in this submission's slot, so that it cannot deadlock. */
	readonly submit: <const Definition extends WorkDefinition>(
		work: Definition,
		input?: unknown,
		options?: CancelOptions,
	) => Promise<OutputOf<Definition>>;
};

/** What a step's context has of the run that it belongs to. */
export type RunContext<State> = {
	/** The run's state as it was when the Work was submitted. Steps only read it. */
	readonly state: Readonly<State>;
	/** The id of the run whose Work this is. Without a bus, the submission has one of its own. */
	readonly runId: string;
	/**
	Starts a child run by its full name, and gives its result. It is aborted with this step, and waits for no slot or key
	that its ancestors hold.
	*/
	readonly emitAsync: (event: string | symbol, data?: unknown, options?: RunOptions) => Promise<Untyped>;
	/** Starts a child run that has a lifetime of its own, and says whether there was one. */
	readonly emit: (event: string | symbol, data?: unknown) => boolean;
};

/** The arguments of a step's emit after the event's name. */
export type ChildArguments<Data, Rest extends unknown[]> = undefined extends Data
	? [data?: NoInfer<Data>, ...rest: Rest]
	: [data: NoInfer<Data>, ...rest: Rest];

/** The same as `RunContext`, for a step that knows the events of its bus. */
export type TypedRunContext<State, Events, Results> = Pick<RunContext<State>, 'state' | 'runId'> & {
	/** Starts a child run by its full name, and gives its result. It is aborted with this step. */
	readonly emitAsync: <Name extends keyof Events>(
		event: Name,
		...rest: ChildArguments<Events[Name], [options?: RunOptions]>
	) => Promise<Name extends keyof Results ? Results[Name] : Events[Name]>;
	/** Starts a child run that has a lifetime of its own, and says whether there was one. */
	readonly emit: <Name extends keyof Events>(event: Name, ...rest: ChildArguments<Events[Name], []>) => boolean;
};

/** The type that a definition resolves with, as far as its last step tells. */
export type OutputOf<Definition> =
	Definition extends Sequence<Untyped, infer Output>
		? Output
		: Definition extends readonly [...unknown[], infer Last]
			? OutputOf<Last>
			: Definition extends {readonly next: infer Next extends object}
				? OutputOf<Next>
				: Definition extends {readonly func: (...parameters: Untyped[]) => infer Returned}
					? undefined extends Awaited<Returned>
						? Untyped
						: Awaited<Returned>
					: Untyped;

/** The type that a definition accepts, as far as its first step tells. */
export type InputOf<Definition> =
	Definition extends Sequence<infer Input>
		? Input
		: Definition extends readonly [infer First, ...unknown[]]
			? InputOf<First>
			: Definition extends {readonly value: unknown}
				? unknown
				: Definition extends {readonly func: (input: infer Input, ...rest: Untyped[]) => unknown}
					? Input
					: unknown;
