import {aBoolean, aFunction, aName, aPositiveCount, check, isObject, quote, rule} from '../../common/arguments.js';
import type {Untyped} from '../../common/untyped.js';
import type {WorkDefinition} from '../definition/work.js';
import {checkNestingOptions} from './nesting-options.js';
import type {NestingStep, OutputFor, Taking, WorkOn} from './nested-types.js';
import {nestingStep} from './parts.js';

/** Options of `forEach`. */
export type ForEachOptions<KeepsInput extends boolean = false> = {
	/**
	The most items that have begun and not ended. One that sleeps or receives counts too.

	@defaultValue 1
	*/
	readonly concurrency?: number | undefined;
	/**
	With more items than this, the step fails with a `RangeError` before any has begun.

	@defaultValue 10,000
	*/
	readonly max?: number | undefined;
	/**
	With `true`, the step hands its own input on, in place of the items' outputs.

	@defaultValue false
	*/
	readonly keepInput?: KeepsInput | undefined;
};

const aList = rule('an array or another iterable object', value => isObject(value) && Symbol.iterator in value);

function listOf(items: unknown, max: number, owner: string): unknown[] {
	check('items()', items, aList, owner);
	const list: unknown[] = [];
	for (const item of items as Iterable<unknown>) {
		if (list.push(item) > max) {
			const count = Array.isArray(items) ? items.length : 'more';
			throw new RangeError(
				`Expected \`items()\` of ${owner} to give at most the \`max\` of ${max} items, got ${count}`,
			);
		}
	}

	return list;
}

/**
Makes a step that runs Work on each item, and gives the outputs in the order of the items. When an item fails, the
running ones are aborted and the finished ones are undone.

@example
```
forEach('reserve', order => order.lines, {name: 'reserve line', func: reserve, undo: release}, {concurrency: 5});
```
*/
export function forEach<
	Input = Untyped,
	Item = Untyped,
	const Definition extends WorkOn<Item> = WorkOn<Item>,
	KeepsInput extends boolean = false,
>(
	name: string,
	items: (input: Input) => Iterable<Item> | PromiseLike<Iterable<Item>>,
	work: Definition & NoInfer<Taking<Definition, Item>>,
	options?: ForEachOptions<KeepsInput>,
): NestingStep<Input, NoInfer<KeepsInput extends true ? Input : Array<OutputFor<Definition, Item>>>>;
export function forEach(
	name: string,
	items: (input: unknown) => unknown,
	definition: unknown,
	options?: ForEachOptions<boolean>,
): NestingStep {
	check('name', name, aName);
	const owner = `step ${quote(name)}`;
	check('items', items, aFunction, owner);
	checkNestingOptions(options, {concurrency: aPositiveCount, max: aPositiveCount, keepInput: aBoolean}, owner);
	const {concurrency = 1, max = 10_000, keepInput = false} = options ?? {};
	const work = definition as WorkDefinition;

	return nestingStep(
		name,
		{kind: 'forEach', branches: [['item', work]], concurrency, max},
		async (parts, input: unknown) => {
			const {value: list} = await parts.decide(async () => {
				const value = listOf(await items(input), max, owner);
				return {from: 0, to: value.length, value};
			});
			const outputs = await parts.run(
				list.length,
				index => ({title: `Item ${index}`, place: `b${index}`, work, input: list[index]}),
				concurrency,
			);
			return keepInput ? input : outputs;
		},
	) as NestingStep;
}
