import type {Untyped} from '../common/untyped.js';
import type {Step} from './steps.js';

// TypeScript cannot infer each step's input from the step before in a rest parameter, so each length has a signature.
// Past eight, steps are untyped.

/** A step whose types are not followed. */
export type AnyStep = Step<Untyped, unknown>;

/** What reaches the following step. */
export type Present<Result> = Exclude<Result, void>;

/** `undefined`, if one of these results can end the chain. */
export type Ended<Results> = undefined extends Results ? undefined : never;

/** Steps that are ready to run. */
export type Executable<Result> = {
	/** Runs the steps, and throws what one throws. */
	execute(): Result;
	/** Runs the steps. If one throws, `onError` gets the error and the result is `undefined`. */
	execute(onError: ((error: Untyped) => unknown) | undefined): Result | undefined;
};

/** Asynchronous steps that are ready to run. */
export type AsyncExecutable<Result> = {
	/** Runs the steps, and rejects with what one throws. */
	execute(): Promise<Result>;
	/** Runs the steps. If one fails, `onError` gets the error and the result is `undefined`. */
	execute(onError: ((error: Untyped) => unknown) | undefined): Promise<Result | undefined>;
};

/** Steps as one reusable function. It returns a promise only if a step does. */
export type Pipeline<Value, Result> = (value: Value) => Result | Promise<Result>;

/** The signatures of `chain`. */
export type ChainMethod<Value> = {
	(): Executable<Value>;
	<A>(a: Step<Value, A>): Executable<A>;
	<A, B>(a: Step<Value, A>, b: Step<Present<A>, B>): Executable<B | Ended<A>>;
	<A, B, C>(a: Step<Value, A>, b: Step<Present<A>, B>, c: Step<Present<B>, C>): Executable<C | Ended<A | B>>;
	<A, B, C, D>(
		a: Step<Value, A>,
		b: Step<Present<A>, B>,
		c: Step<Present<B>, C>,
		d: Step<Present<C>, D>,
	): Executable<D | Ended<A | B | C>>;
	<A, B, C, D, E>(
		a: Step<Value, A>,
		b: Step<Present<A>, B>,
		c: Step<Present<B>, C>,
		d: Step<Present<C>, D>,
		e: Step<Present<D>, E>,
	): Executable<E | Ended<A | B | C | D>>;
	<A, B, C, D, E, F>(
		a: Step<Value, A>,
		b: Step<Present<A>, B>,
		c: Step<Present<B>, C>,
		d: Step<Present<C>, D>,
		e: Step<Present<D>, E>,
		f: Step<Present<E>, F>,
	): Executable<F | Ended<A | B | C | D | E>>;
	<A, B, C, D, E, F, G>(
		a: Step<Value, A>,
		b: Step<Present<A>, B>,
		c: Step<Present<B>, C>,
		d: Step<Present<C>, D>,
		e: Step<Present<D>, E>,
		f: Step<Present<E>, F>,
		g: Step<Present<F>, G>,
	): Executable<G | Ended<A | B | C | D | E | F>>;
	<A, B, C, D, E, F, G, H>(
		a: Step<Value, A>,
		b: Step<Present<A>, B>,
		c: Step<Present<B>, C>,
		d: Step<Present<C>, D>,
		e: Step<Present<D>, E>,
		f: Step<Present<E>, F>,
		g: Step<Present<F>, G>,
		h: Step<Present<G>, H>,
	): Executable<H | Ended<A | B | C | D | E | F | G>>;
	(
		a: AnyStep,
		b: AnyStep,
		c: AnyStep,
		d: AnyStep,
		e: AnyStep,
		f: AnyStep,
		g: AnyStep,
		h: AnyStep,
		i: AnyStep,
		...more: AnyStep[]
	): Executable<Untyped>;
	(...steps: Array<Step<Value, Value | undefined>>): Executable<Value | undefined>;
};

/** The signatures of `asyncChain`. */
export type AsyncChainMethod<Value> = {
	(): AsyncExecutable<Value>;
	<A>(a: Step<Value, A>): AsyncExecutable<Awaited<A>>;
	<A, B>(a: Step<Value, A>, b: Step<Present<Awaited<A>>, B>): AsyncExecutable<Awaited<B> | Ended<Awaited<A>>>;
	<A, B, C>(
		a: Step<Value, A>,
		b: Step<Present<Awaited<A>>, B>,
		c: Step<Present<Awaited<B>>, C>,
	): AsyncExecutable<Awaited<C> | Ended<Awaited<A | B>>>;
	<A, B, C, D>(
		a: Step<Value, A>,
		b: Step<Present<Awaited<A>>, B>,
		c: Step<Present<Awaited<B>>, C>,
		d: Step<Present<Awaited<C>>, D>,
	): AsyncExecutable<Awaited<D> | Ended<Awaited<A | B | C>>>;
	<A, B, C, D, E>(
		a: Step<Value, A>,
		b: Step<Present<Awaited<A>>, B>,
		c: Step<Present<Awaited<B>>, C>,
		d: Step<Present<Awaited<C>>, D>,
		e: Step<Present<Awaited<D>>, E>,
	): AsyncExecutable<Awaited<E> | Ended<Awaited<A | B | C | D>>>;
	<A, B, C, D, E, F>(
		a: Step<Value, A>,
		b: Step<Present<Awaited<A>>, B>,
		c: Step<Present<Awaited<B>>, C>,
		d: Step<Present<Awaited<C>>, D>,
		e: Step<Present<Awaited<D>>, E>,
		f: Step<Present<Awaited<E>>, F>,
	): AsyncExecutable<Awaited<F> | Ended<Awaited<A | B | C | D | E>>>;
	<A, B, C, D, E, F, G>(
		a: Step<Value, A>,
		b: Step<Present<Awaited<A>>, B>,
		c: Step<Present<Awaited<B>>, C>,
		d: Step<Present<Awaited<C>>, D>,
		e: Step<Present<Awaited<D>>, E>,
		f: Step<Present<Awaited<E>>, F>,
		g: Step<Present<Awaited<F>>, G>,
	): AsyncExecutable<Awaited<G> | Ended<Awaited<A | B | C | D | E | F>>>;
	<A, B, C, D, E, F, G, H>(
		a: Step<Value, A>,
		b: Step<Present<Awaited<A>>, B>,
		c: Step<Present<Awaited<B>>, C>,
		d: Step<Present<Awaited<C>>, D>,
		e: Step<Present<Awaited<D>>, E>,
		f: Step<Present<Awaited<E>>, F>,
		g: Step<Present<Awaited<F>>, G>,
		h: Step<Present<Awaited<G>>, H>,
	): AsyncExecutable<Awaited<H> | Ended<Awaited<A | B | C | D | E | F | G>>>;
	(
		a: AnyStep,
		b: AnyStep,
		c: AnyStep,
		d: AnyStep,
		e: AnyStep,
		f: AnyStep,
		g: AnyStep,
		h: AnyStep,
		i: AnyStep,
		...more: AnyStep[]
	): AsyncExecutable<Untyped>;
	(
		...steps: Array<Step<Value, Value | undefined | PromiseLike<Value | undefined>>>
	): AsyncExecutable<Value | undefined>;
};

/** The signatures of `batch`. */
export type BatchMethod<Value> = {
	<A>(a: Step<Value, A>): Executable<[A]>;
	<A, B>(a: Step<Value, A>, b: Step<Value, B>): Executable<[A, B]>;
	<A, B, C>(a: Step<Value, A>, b: Step<Value, B>, c: Step<Value, C>): Executable<[A, B, C]>;
	<A, B, C, D>(a: Step<Value, A>, b: Step<Value, B>, c: Step<Value, C>, d: Step<Value, D>): Executable<[A, B, C, D]>;
	<A, B, C, D, E>(
		a: Step<Value, A>,
		b: Step<Value, B>,
		c: Step<Value, C>,
		d: Step<Value, D>,
		e: Step<Value, E>,
	): Executable<[A, B, C, D, E]>;
	<A, B, C, D, E, F>(
		a: Step<Value, A>,
		b: Step<Value, B>,
		c: Step<Value, C>,
		d: Step<Value, D>,
		e: Step<Value, E>,
		f: Step<Value, F>,
	): Executable<[A, B, C, D, E, F]>;
	<A, B, C, D, E, F, G>(
		a: Step<Value, A>,
		b: Step<Value, B>,
		c: Step<Value, C>,
		d: Step<Value, D>,
		e: Step<Value, E>,
		f: Step<Value, F>,
		g: Step<Value, G>,
	): Executable<[A, B, C, D, E, F, G]>;
	<A, B, C, D, E, F, G, H>(
		a: Step<Value, A>,
		b: Step<Value, B>,
		c: Step<Value, C>,
		d: Step<Value, D>,
		e: Step<Value, E>,
		f: Step<Value, F>,
		g: Step<Value, G>,
		h: Step<Value, H>,
	): Executable<[A, B, C, D, E, F, G, H]>;
	(...steps: Array<Step<Value, unknown>>): Executable<unknown[]>;
};

/** The signatures of `pipeline`. */
export type PipelineFunction = {
	<Value, A>(a: Step<Value, A>): Pipeline<Value, Awaited<A>>;
	<Value, A, B>(a: Step<Value, A>, b: Step<Present<Awaited<A>>, B>): Pipeline<Value, Awaited<B> | Ended<Awaited<A>>>;
	<Value, A, B, C>(
		a: Step<Value, A>,
		b: Step<Present<Awaited<A>>, B>,
		c: Step<Present<Awaited<B>>, C>,
	): Pipeline<Value, Awaited<C> | Ended<Awaited<A | B>>>;
	<Value, A, B, C, D>(
		a: Step<Value, A>,
		b: Step<Present<Awaited<A>>, B>,
		c: Step<Present<Awaited<B>>, C>,
		d: Step<Present<Awaited<C>>, D>,
	): Pipeline<Value, Awaited<D> | Ended<Awaited<A | B | C>>>;
	<Value, A, B, C, D, E>(
		a: Step<Value, A>,
		b: Step<Present<Awaited<A>>, B>,
		c: Step<Present<Awaited<B>>, C>,
		d: Step<Present<Awaited<C>>, D>,
		e: Step<Present<Awaited<D>>, E>,
	): Pipeline<Value, Awaited<E> | Ended<Awaited<A | B | C | D>>>;
	<Value, A, B, C, D, E, F>(
		a: Step<Value, A>,
		b: Step<Present<Awaited<A>>, B>,
		c: Step<Present<Awaited<B>>, C>,
		d: Step<Present<Awaited<C>>, D>,
		e: Step<Present<Awaited<D>>, E>,
		f: Step<Present<Awaited<E>>, F>,
	): Pipeline<Value, Awaited<F> | Ended<Awaited<A | B | C | D | E>>>;
	<Value, A, B, C, D, E, F, G>(
		a: Step<Value, A>,
		b: Step<Present<Awaited<A>>, B>,
		c: Step<Present<Awaited<B>>, C>,
		d: Step<Present<Awaited<C>>, D>,
		e: Step<Present<Awaited<D>>, E>,
		f: Step<Present<Awaited<E>>, F>,
		g: Step<Present<Awaited<F>>, G>,
	): Pipeline<Value, Awaited<G> | Ended<Awaited<A | B | C | D | E | F>>>;
	<Value, A, B, C, D, E, F, G, H>(
		a: Step<Value, A>,
		b: Step<Present<Awaited<A>>, B>,
		c: Step<Present<Awaited<B>>, C>,
		d: Step<Present<Awaited<C>>, D>,
		e: Step<Present<Awaited<D>>, E>,
		f: Step<Present<Awaited<E>>, F>,
		g: Step<Present<Awaited<F>>, G>,
		h: Step<Present<Awaited<G>>, H>,
	): Pipeline<Value, Awaited<H> | Ended<Awaited<A | B | C | D | E | F | G>>>;
	(
		a: AnyStep,
		b: AnyStep,
		c: AnyStep,
		d: AnyStep,
		e: AnyStep,
		f: AnyStep,
		g: AnyStep,
		h: AnyStep,
		i: AnyStep,
		...more: AnyStep[]
	): Pipeline<Untyped, Untyped>;
	<Value>(
		...steps: Array<Step<Value, Value | undefined | PromiseLike<Value | undefined>>>
	): Pipeline<Value, Value | undefined>;
};
