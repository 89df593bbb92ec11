import {isThenable} from '../common/promises.js';
import {StepContext} from './context.js';
import {Cursor, rejoin} from './cursor.js';
import type {Execution} from './execution.js';
import {inputFor, inputForErrorWork} from './input.js';
import type {StepEnd} from './journal.js';
import {type Attempted, attemptWithRetries} from './retry.js';
import type {Work, WorkDefinition} from './work.js';

/** One sequence of steps. An execution has a main lane, and one more for each task. */
export type Lane = {
	readonly execution: Execution;
	/** What the paths of its steps begin with. */
	readonly prefix: string;
	readonly kind: 'main' | 'task' | 'detached' | 'nested';
};

/** Turns the end of a step's attempts into what the lane goes on with, and has it checkpointed. Throws what ends the lane. */
async function conclude(attempted: Attempted, cursor: Cursor): Promise<StepEnd> {
	const {context} = attempted;
	const {step, lane: {execution}} = context;
	if (attempted.failed) {
		if (step.error === undefined || execution.aborted) {
			throw attempted.error;
		}

		await context.nested?.rollBack();
	}

	const end: StepEnd = attempted.failed ? attempted : {failed: false, output: attempted.output, completed: context.completion !== undefined};
	if (execution.journal !== undefined && !execution.aborted) {
		const isLast = !end.failed && context.lane.kind === 'main' && execution.lanes === 1 && step.tasks === undefined
			&& (end.completed || (step.next === undefined && cursor.isAtEnd));
		await execution.journal.save(context, end, isLast);
	}

	return end;
}

/** Runs a sequence and tells its execution how it ended. Never rejects. */
export async function runLane(lane: Lane, work: WorkDefinition, output: unknown): Promise<void> {
	const {execution} = lane;
	const {journal} = execution.submission;
	const cursor = new Cursor(work);
	let step: Work | undefined;

	try {
		while (!execution.aborted && (step = cursor.take()) !== undefined) {
			let completed = false;

			if (step.func !== rejoin) {
				const input = inputFor(step.value, output);
				const context = new StepContext(lane, step, cursor.position, output, journal === undefined ? 1 : journal.failedAttempts(`${lane.prefix}${cursor.position}`) + 1);
				let end = execution.journal?.recall(context.path);
				let failure: {error: unknown} | undefined;

				// A step that nothing watches is called right here, which saves three promises a step (benchmark: five async steps).
				const isPlain = !execution.isWatched && step.timeout === undefined && step.undo === undefined && step.initialDelay === undefined;
				if (isPlain) {
					try {
						const returned: unknown = step.func(input, context);
						output = context.outputFor(input, isThenable(returned) ? await returned : returned);
						completed = context.completion !== undefined;
					} catch (error) {
						failure = {error};
					}
				}

				if (!isPlain || failure !== undefined) {
					end ??= await conclude(await attemptWithRetries(context, input, failure), cursor);
					if (end.failed) {
						output = inputForErrorWork(input, end.error);
						cursor.recover(step);
						continue;
					}

					({output, completed} = end);
				}
			}

			if (step.tasks !== undefined) {
				execution.startTasks(lane, step, cursor, output);
			}

			cursor.follow(step, completed);
		}
	} catch (error) {
		execution.laneFailed(lane, step!.name, error);
	}

	execution.laneEnded(lane, output);
}
