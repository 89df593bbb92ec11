import {
	aName,
	aPositiveCount,
	argumentError,
	check,
	checkOptions,
	isPlainObject,
	quote,
} from '../../common/arguments.js';
import {abortError} from '../../common/cancellation.js';
import {markAsOurs} from '../../common/copies.js';
import {Owner} from '../../common/owner.js';
import type {Untyped} from '../../common/untyped.js';
import type {Attempt} from '../running/attempt.js';
import {checkWork} from '../definition/check-work.js';
import {StepContext} from '../running/context.js';
import {Execution} from '../running/execution.js';
import {Gate, type Ticket} from '../admission/gate.js';
import {type Branches, branchesKey, waitKey, waitOf} from '../definition/graph.js';
import type {InputOf, OutputOf, WorkContext, WorkDefinition} from '../definition/work.js';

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

/** Whether the branches that have not ended do nothing but wait, in a step or for their turn. */
const allWait = (open: ReadonlyMap<Execution, Ticket | undefined>): boolean =>
	open.size > 0 && [...open].every(([execution, ticket]) => ticket?.state === 'waiting' || execution.isIdle);

async function runBranches(
	branches: Branches,
	input: unknown,
	attempt: Attempt,
	concurrency: number | undefined,
): Promise<unknown[]> {
	const {submission, owner} = attempt;
	const gate = concurrency === undefined ? undefined : new Gate({concurrency});
	const siblings = new Owner(owner.logger, owner).belongTo(owner);
	const waits = waitOf(attempt.step) !== undefined;
	const journal = waits ? attempt.lane.execution.journal : undefined;
	attempt.nestedLedger.adopt(journal?.recallUndos(`${attempt.path}.b`) ?? []);

	const open = new Map<Execution, Ticket | undefined>();
	let failure: {error: unknown} | undefined;
	const pending = Promise.all(
		branches.map(async ([key, work], index) => {
			const execution = new Execution(submission, 'branch', siblings, attempt.nestedLedger, attempt.attempts, journal);
			const ticket = gate?.join();
			open.set(execution, ticket);
			const start = (): void => {
				execution.start(work, input, `${attempt.path}.b${index}.`);
			};

			// Told synchronously, so that no further branch starts after one has failed.
			const settled = (failed: {error: unknown} | undefined): void => {
				if (failed !== undefined && !siblings.aborted) {
					failure = failed;
					siblings.abort(abortError(`Branch ${quote(key)} of step ${quote(attempt.step.name)} failed`));
				}

				open.delete(execution);
				gate?.leave(ticket!);
			};

			execution.listener = {settled};
			execution.follow(siblings);
			if (gate === undefined) {
				start();
			} else {
				gate.whenAdmitted(ticket!, start);
			}

			return execution.promise.catch(() => undefined);
		}),
	);

	if (waits) {
		attempt.lane.isIdle = allWait.bind(undefined, open);
		submission.waitKeeper!.review();
	}

	const outputs = await pending;
	attempt.lane.isIdle = undefined;
	siblings.close();
	if (siblings.aborted) {
		throw failure ? failure.error : siblings.reason;
	}

	return outputs;
}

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
	const step = {
		name,
		async func(input: unknown, context: WorkContext): Promise<Untyped> {
			const outputs = await runBranches(entries, input, StepContext.attemptOf(context), concurrency);
			return isList ? outputs : Object.fromEntries(entries.map(([key], index) => [key, outputs[index]]));
		},
		[branchesKey]: entries,
	};

	markAsOurs(step);
	return checkWork(step) ? Object.assign(step, {[waitKey]: {kind: 'branches'}}) : step;
}
