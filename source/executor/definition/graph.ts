import {Sequence, type Work, type WorkDefinition} from './work.js';

export type Branches = ReadonlyArray<readonly [key: string, work: WorkDefinition]>;

/** What a step that holds Work knows of that. */
export type Nesting = {
	readonly kind: 'parallel' | 'branch' | 'forEach' | 'repeat';
	/** `forEach` and `repeat` have one, which all their parts run. */
	readonly branches: Branches;
	/** Whether the steps of its parts have checkpoints of their own. */
	readonly hasCheckpoints: boolean;
	readonly concurrency?: number;
	readonly max?: number;
	readonly delay?: number | ((...parameters: never[]) => number) | undefined;
};

/** A property, so that it survives `{...step, error}`. */
export const nestingKey = Symbol('nesting');

export const nestingOf = (step: Work): Nesting | undefined => (step as {[nestingKey]?: Nesting})[nestingKey];

/** The Work of a step's part, if the step still has it. A `branch` step has one part, which its choice names. */
export function workOfPart({kind, branches}: Nesting, index: number, choice?: string): WorkDefinition | undefined {
	const found =
		kind === 'branch' ? branches.find(([key]) => key === choice) : branches[kind === 'parallel' ? index : 0];
	return found?.[1];
}

/** Whether a step may span days and processes, so that an executor's default `retry` and `timeout` are not for it. */
export const isLasting = (step: Work): boolean =>
	waitOf(step) !== undefined || nestingOf(step)?.hasCheckpoints === true;

/** What a step waits for. One that holds Work has `parts` if any of that waits. */
export type WaitsFor =
	{readonly kind: 'sleep'; readonly until: number | Date | undefined} | {readonly kind: 'receive' | 'parts'};

export const waitKey = Symbol('wait');

export const waitOf = (step: Work): WaitsFor | undefined => (step as {[waitKey]?: WaitsFor})[waitKey];

/** Where a step that needs a database for its own transaction keeps its `func`. */
export const transactionalKey = Symbol('transactional');

export const transactionalFuncOf = (step: Work): unknown => (step as {[transactionalKey]?: unknown})[transactionalKey];

/** The items of an array or a sequence, or `undefined` for a single step. */
export function itemsOf(work: WorkDefinition): readonly WorkDefinition[] | undefined {
	if (Array.isArray(work)) {
		return work as readonly WorkDefinition[];
	}

	return work instanceof Sequence ? work.steps : undefined;
}

/** In `tasks`, unlike anywhere else, an array's items run side by side. */
export function tasksOf({tasks}: Work): readonly WorkDefinition[] {
	return tasks === undefined ? [] : Array.isArray(tasks) ? (tasks as readonly WorkDefinition[]) : [tasks];
}

export function firstStepOf(work: WorkDefinition): Work {
	const items = itemsOf(work);
	return items === undefined ? (work as Work) : firstStepOf(items[0]!);
}

/** Error Work with a `next` of its own does not return to the sequence that it came from. */
export const takesOver = (errorWork: WorkDefinition): boolean =>
	itemsOf(errorWork) === undefined && (errorWork as Work).next !== undefined;

/** Everything that a step leads to, each with the name of the field that holds it. */
export function linksOf(step: Work): Array<readonly [field: string, work: WorkDefinition]> {
	const nesting = nestingOf(step);
	const hasMany = nesting?.kind === 'parallel' || nesting?.kind === 'branch';
	return [
		...(nesting?.branches ?? []).map(([key, work]) => [hasMany ? `branches.${key}` : 'work', work] as const),
		...(step.error === undefined ? [] : [['error', step.error] as const]),
		...Array.from(tasksOf(step), (task, index) => [`tasks[${index}]`, task] as const),
		...(step.next === undefined ? [] : [['next', step.next] as const]),
	];
}
