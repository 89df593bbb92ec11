import {aFunction, argumentError, check, rule} from '../common/arguments.js';
import {isThenable, noop} from '../common/promises.js';
import type {Untyped} from '../common/untyped.js';

/** One step of a stream. Returning `undefined` ends a chain. */
export type Step<Input, Output> = (value: Input) => Output;

/** What the names that `typeof` gives stand for. `object` leaves out `null`. */
export type TypeNames = {
	string: string;
	number: number;
	bigint: bigint;
	boolean: boolean;
	symbol: symbol;
	object: object;
	function: (...parameters: Untyped[]) => unknown;
};

type AnyStep = Step<Untyped, Untyped>;

/** Takes what a callback returned, and goes on with its value. */
type Settle = (returned: unknown, proceed: (value: unknown) => unknown) => unknown;

const waiting: Settle = (returned, proceed) =>
	isThenable(returned) ? Promise.resolve(returned).then(proceed) : proceed(returned);

/** A synchronous chain cannot wait, and a promise taken for an answer would always count as true. */
const refusing: Settle = (returned, proceed) => {
	if (isThenable(returned)) {
		returned.then(noop, noop);
		throw argumentError('test()', 'a boolean, not a promise, outside `asyncChain` and `pipeline`', returned);
	}

	return proceed(returned);
};

const ignoring: Settle = (returned, proceed) => proceed(returned);

const awaitingForms = new WeakMap<AnyStep, AnyStep>();

/**
The form of a step that waits for its callbacks, for `asyncChain` and `pipeline`.

@internal
*/
export const awaitingForm = (step: AnyStep): AnyStep => awaitingForms.get(step) ?? step;

function defineStep(
	callbacks: Record<string, unknown>,
	build: (answer: Settle, effect: Settle, form: (step: AnyStep) => AnyStep) => AnyStep,
): AnyStep {
	for (const [name, callback] of Object.entries(callbacks)) {
		check(name, callback, aFunction);
	}

	const step = build(refusing, ignoring, step => step);
	awaitingForms.set(step, build(waiting, waiting, awaitingForm));
	return step;
}

/** Replaces the value with what `transform` returns. */
export function map<Input, Output>(transform: (value: Input) => Output): Step<Input, Output> {
	return defineStep({transform}, (_answer, _effect, form) => value => form(transform)(value) as unknown);
}

/** Calls `effect` and hands the value on. */
export function tap<Value>(effect: (value: Value) => unknown): Step<Value, Value> {
	return defineStep({effect}, (_answer, settle, form) => (value: Value) => settle(form(effect)(value), () => value));
}

/** Hands the value on, narrowed, if it passes the type guard, and otherwise ends the chain. */
export function filter<Value, Narrowed extends Value>(
	test: (value: Value) => value is Narrowed,
): Step<Value, Narrowed | undefined>;
/** Hands the value on if it passes, and otherwise ends the chain. */
export function filter<Value>(test: (value: Value) => unknown): Step<Value, Value | undefined>;
export function filter(test: AnyStep): AnyStep {
	return defineStep({test}, answer => (value: unknown) => answer(test(value), passes => (passes ? value : undefined)));
}

/** Gives the result of `yes` if the value passes, and otherwise of `no`. */
export function which<Value, Yes, No>(
	test: (value: Value) => unknown,
	yes: (value: NoInfer<Value>) => Yes,
	no: (value: NoInfer<Value>) => No,
): Step<Value, Yes | No> {
	return defineStep(
		{test, yes, no},
		(answer, _effect, form) => (value: Value) => answer(test(value), passes => form(passes ? yes : no)(value)),
	);
}

/** Calls `yes` if the value passes, and hands the value on either way. */
export function ifRight<Value>(test: (value: Value) => unknown, yes: (value: Value) => unknown): Step<Value, Value> {
	return defineStep(
		{test, yes},
		(answer, effect, form) => (value: Value) =>
			answer(test(value), passes => (passes ? effect(form(yes)(value), () => value) : value)),
	);
}

const typeNames: unknown[] = ['string', 'number', 'bigint', 'boolean', 'symbol', 'object', 'function'];

/** Hands on only values of this `typeof`, and never `null`. */
export function asTypeOf<Name extends keyof TypeNames, Value = unknown>(
	typeName: Name,
): Step<Value, Narrow<Value, TypeNames[Name]> | undefined> {
	check(
		'typeName',
		typeName,
		rule(`one of ${typeNames.join(', ')}`, value => typeNames.includes(value)),
	);
	return value =>
		(typeof value === typeName && value !== null ? value : undefined) as Narrow<Value, TypeNames[Name]> | undefined;
}

/** The members of `Value` that are a `Kind`, or `Kind` itself where `Value` is wider. */
export type Narrow<Value, Kind> = [Extract<Value, Kind>] extends [never] ? Kind : Extract<Value, Kind>;

/** Hands on only instances of this class. */
export function asInstanceOf<Instance>(
	Class: abstract new (...parameters: Untyped[]) => Instance,
): Step<unknown, Instance | undefined> {
	check(
		'Class',
		Class,
		rule(
			'a class',
			value => typeof value === 'function' && Symbol.hasInstance in value && value.prototype !== undefined,
		),
	);
	return value => (value instanceof Class ? value : undefined);
}

/** Ends the chain. */
export function stop(): Step<unknown, undefined> {
	return () => undefined;
}
