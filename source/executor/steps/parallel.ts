import {
	aName,
	aPositiveCount,
	argumentError,
	check,
	checkOptions,
	isPlainObject,
	quote,
} from '../../common/arguments.js';
import type {Untyped} from '../../common/untyped.js';
import type {Branches} from '../definition/graph.js';
import type {InputOf, OutputOf, WorkContext, WorkDefinition} from '../definition/work.js';
import {nestingStep, type Part} from './parts.js';

/** The branches of a `parallel` step, by name or by position. */
export type ParallelBranches = Readonly<Record<string, WorkDefinition>> | readonly WorkDefinition[];

/** The step that `parallel` makes. Spread it to add fields: `{...parallel(…), timeout: 5000}`. */
export type ParallelStep<Shape extends ParallelBranches> = {
	/** The step's name. */
	readonly name: string;
	/** Runs the branches. Its input has to fit them all. */
	readonly func: (
		input: {[Key in keyof Shape]: (input: InputOf<Shape[Key]>) => void}[keyof Shape
			& (Shape extends readonly unknown[] ? number : string)] extends (input: infer Input) => void
			? Input
			: Untyped,
		context: WorkContext,
	) => Promise<{-readonly [Key in keyof Shape]: OutputOf<Shape[Key]>}>;
};

/**
Makes a step that runs its branches side by side on its input. Its output has the shape of `branches`, filled with their
results. The first failure aborts the others.

@example
```
parallel('quote', {price: lookUpPrice, stock: lookUpStock}, {concurrency: 2});
```
*/
export function parallel<const Shape extends ParallelBranches>(
	name: string,
	branches: Shape,
	options?: {readonly concurrency?: number | undefined},
): ParallelStep<Shape> {
	check('name', name, aName);
	const owner = `step ${quote(name)}`;
	const isList = Array.isArray(branches);
	if (!isList && !isPlainObject(branches)) {
		throw argumentError('branches', 'an array or a plain object of Work', branches, owner);
	}

	checkOptions(options, {concurrency: aPositiveCount}, owner);
	const concurrency = options?.concurrency;
	const entries: Branches = Object.entries<WorkDefinition>(
		isList ? [...(branches as WorkDefinition[])] : (branches as Record<string, WorkDefinition>),
	);

	return nestingStep(name, {kind: 'parallel', branches: entries}, async (parts, input) => {
		const partAt = (index: number): Part => {
			const [key, work] = entries[index]!;
			return {title: `Branch ${quote(key)}`, place: `b${index}`, work, input};
		};

		const outputs = await parts.run(entries.length, partAt, concurrency);
		return isList ? outputs : Object.fromEntries(entries.map(([key], index) => [key, outputs[index]]));
	}) as ParallelStep<Shape>;
}
