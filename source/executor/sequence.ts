import {aFunction, aName, check, checkOptions, quote} from '../common/arguments.js';
import type {Untyped} from '../common/untyped.js';
import type {Work, WorkContext} from './work.js';

/** What a step hands on: its input, where it returns nothing. */
export type HandedOn<Input, Returned> = 0 extends 1 & Returned ? Returned : Returned extends void ? Input : Returned;

/** The fields of a Work that `step` takes as options. The builder itself says what comes next. */
export type StepOptions<Output> = Omit<Work<Untyped, Output>, 'name' | 'func' | 'next' | 'value'>;

/** Work whose types flow from step to step. Each `step` gives a new sequence, so a common start can be shared. */
export class Sequence<Input = Untyped, Output = Untyped> {
	/** Carries the types. It has no value. */
	declare readonly '~types'?: (input: Input) => Output;

	readonly #earlier: Sequence | undefined;
	readonly #last: Work | undefined;
	#steps: Work[] | undefined;

	/** @internal */
	constructor(earlier?: Sequence, last?: Work) {
		this.#earlier = earlier;
		this.#last = last;
	}

	/** @internal */
	get steps(): readonly Work[] {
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
	step<Value, Returned>(name: string, func: (input: MergedInput<Value, Output>, context: WorkContext) => Returned, options: StepOptions<HandedOn<MergedInput<Value, Output>, Awaited<Returned>>> & {readonly value: Value}): Sequence<Input, HandedOn<MergedInput<Value, Output>, Awaited<Returned>>>;
	/** Adds a step that gets the previous output. */
	step<Returned>(name: string, func: (input: Output, context: WorkContext) => Returned, options?: StepOptions<HandedOn<Output, Awaited<Returned>>>): Sequence<Input, HandedOn<Output, Awaited<Returned>>>;
	/** Adds a ready-made step, such as one from `parallel`. */
	step<Returned>(work: Work<Output, Returned> & {readonly next?: undefined}): Sequence<Input, HandedOn<Output, Returned>>;
	step(name: string | Work, func?: Work['func'], options?: StepOptions<Untyped>): unknown {
		if (typeof name === 'object' && name !== null) {
			return new Sequence<unknown, unknown>(this, name);
		}

		check('name', name, aName);
		check('func', func, aFunction, `step ${quote(name)}`);
		checkOptions(options, {}, `step ${quote(name)}`);
		return new Sequence<unknown, unknown>(this, {...options, name, func: func!});
	}
}

/** A step's input, given its `value` and the previous output. */
export type MergedInput<Value, Previous> = Previous extends void ? Value : Previous extends readonly unknown[] ? Previous : Previous extends object ? Omit<Value, keyof Previous> & Previous : Previous;

/**
Starts a typed sequence, which is accepted wherever Work is.

@example
```
const checkout = sequence<Order>()
	.step('reserve', reserveStock, {undo: releaseStock})
	.step('charge', chargeCard, {retry: 3});
```
*/
export function sequence<Input = void>(): Sequence<Input, Input> {
	return new Sequence();
}
