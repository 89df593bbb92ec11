import type {Failure} from '../../common/owner.js';
import {isThenable} from '../../common/promises.js';
import {Attempt, type AttemptHost, type Lane} from './attempt.js';
import {StepContext} from './context.js';
import {Cursor, rejoin} from '../definition/cursor.js';
import {nestingOf} from '../definition/graph.js';
import {inputFor, inputForErrorWork} from '../definition/input.js';
import type {Journal, StepEnd} from './journal.js';
import {attemptWithRetries} from './retry.js';
import type {Attempted} from './supervise.js';
import type {Work, WorkDefinition} from '../definition/work.js';

/** What a lane needs of the execution that it is part of. */
export type LaneHost = AttemptHost & {
	/** Whether every attempt needs supervising, whatever its step says. */
	readonly isWatched: boolean;
	/** Whether the result waits for no lane but the main one. */
	readonly hasOneLane: boolean;
	startTasks(lane: Lane, step: Work, cursor: Cursor, input: unknown): void;
	laneEnded(lane: Lane, output: unknown, failure: Failure | undefined): void;
};

/** Turns the end of a step's attempts into what the lane goes on with, and has it checkpointed. */
async function conclude(lane: Lane<LaneHost>, {attempt, output, failure}: Attempted, cursor: Cursor): Promise<StepEnd> {
	const {execution} = lane;
	const {step, path, nested, finished} = attempt;
	if (failure !== undefined) {
		await nested?.rollBack();
	}

	const end: StepEnd = failure
		? {failed: true, error: failure.error}
		: {failed: false, output, completed: attempt.completion !== undefined};
	if (execution.journal !== undefined && !execution.aborted) {
		const endsLane =
			!end.failed && step.tasks === undefined && (end.completed || (step.next === undefined && cursor.isAtEnd));
		const isLast = endsLane && lane.prefix === '' && execution.hasOneLane;
		const undos = [...(nested?.outstanding ?? []), ...(finished && !end.failed ? [finished] : [])];
		const hasDecision = (nestingOf(step)?.kind ?? 'parallel') !== 'parallel';
		await execution.journal.save({
			name: step.name,
			path,
			attempts: attempt.number,
			lane,
			end,
			undos,
			hasDecision,
			endsLane,
			isLast,
		});
	}

	return end;
}

/**
Attempts a step, unless it has failed for good in an earlier process. That is stored where something comes between the
failure and what it leads to: other lanes, which may sleep for days, or the undoing of parts that have checkpoints.
*/
async function attemptDurably(
	lane: Lane<LaneHost>,
	journal: Journal,
	first: Attempt,
	input: unknown,
	replaced: Failure | undefined,
): Promise<Attempted> {
	const {execution} = lane;
	const {step, path} = first;
	const earlier = journal.recallFailure(path);
	if (earlier !== undefined) {
		first.nestedLedger.adopt(journal.recallUndos(path));
		const failure = execution.submission.stepFailed(execution, step.name, earlier.error);

		// That process has logged it.
		if (lane.kind === 'detached') {
			failure.deliver();
		}

		return {attempt: first, failure};
	}

	journal.noteStart(path);
	const attempted = await attemptWithRetries(first, input, replaced);
	const {attempt, failure} = attempted;
	const waitsForOtherLanes = step.error === undefined && (lane.kind !== 'main' || !execution.hasOneLane);
	const undoesPartsFirst = step.error !== undefined && nestingOf(step)?.hasCheckpoints;
	if (failure !== undefined && !execution.aborted && (waitsForOtherLanes || undoesPartsFirst)) {
		await journal.saveFailure({
			name: step.name,
			path,
			attempts: attempt.number,
			error: failure.error,
			undos: attempt.nested?.outstanding ?? [],
			isLogged: lane.kind === 'detached',
		});
	}

	return attempted;
}

/** Runs a sequence and tells its execution how it ended. Never rejects. */
export async function runLane(lane: Lane<LaneHost>, work: WorkDefinition, output: unknown): Promise<void> {
	const {execution} = lane;
	const {journal} = execution.submission;
	const cursor = new Cursor(work);
	let step: Work | undefined;
	/** Of the latest step. It ends the lane, unless error Work takes it up. */
	let failure: Failure | undefined;

	try {
		while (!execution.aborted && (step = cursor.take()) !== undefined) {
			let completed = false;
			lane.step = step;

			if (step.func !== rejoin) {
				const input = inputFor(step.value, output);
				const failedAttempts = journal?.failedAttempts(`${lane.prefix}${cursor.position}`) ?? 0;
				const attempt = new Attempt(lane, step, cursor.position, output, failedAttempts + 1);
				let end = execution.journal?.recall(attempt.path);

				// A step that nothing watches is called right here, which saves three promises a step (benchmark: five async
				// steps). `drain()` waits for a detached lane, so that has to end when it is aborted, whatever its step does.
				const isPlain =
					!execution.isWatched
					&& lane.kind !== 'detached'
					&& failure === undefined
					&& step.timeout === undefined
					&& step.undo === undefined
					&& step.initialDelay === undefined
					&& step.rate === undefined;
				if (isPlain) {
					try {
						const returned: unknown = step.func(input, new StepContext(attempt));
						output = attempt.outputFor(input, isThenable(returned) ? await returned : returned);
						completed = attempt.completion !== undefined;
					} catch (error) {
						failure = execution.submission.stepFailed(execution, step.name, error);
					}
				}

				if (!isPlain || failure !== undefined) {
					if (end === undefined) {
						const attempted = await (execution.journal === undefined
							? attemptWithRetries(attempt, input, isPlain ? undefined : failure, isPlain ? failure : undefined)
							: attemptDurably(lane, execution.journal, attempt, input, failure));
						({failure} = attempted);
						if (failure !== undefined && (step.error === undefined || execution.aborted)) {
							break;
						}

						end = await conclude(lane, attempted, cursor);
					}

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
		failure = execution.submission.stepFailed(execution, step!.name, error, failure);
	}

	execution.laneEnded(lane, output, failure);
}
