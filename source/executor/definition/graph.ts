import {Sequence, type Work, type WorkDefinition} from './work.js';

export type Branches = ReadonlyArray<readonly [key: string, work: WorkDefinition]>;

/** Where a `parallel` step keeps its branches. A property, so that it survives `{...step, retry: 2}`. */
export const branchesKey = Symbol('branches');

export const branchesOf = (step: Work): Branches | undefined => (step as {[branchesKey]?: Branches})[branchesKey];

/** What a step waits for. A `parallel` step has `branches` if any of them waits. */
export type WaitsFor =
	{readonly kind: 'sleep'; readonly until: number | Date | undefined} | {readonly kind: 'receive' | 'branches'};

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
	return [
		...(branchesOf(step) ?? []).map(([key, work]) => [`branches.${key}`, work] as const),
		...(step.error === undefined ? [] : [['error', step.error] as const]),
		...Array.from(tasksOf(step), (task, index) => [`tasks[${index}]`, task] as const),
		...(step.next === undefined ? [] : [['next', step.next] as const]),
	];
}
