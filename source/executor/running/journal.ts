import type {AsyncContext} from '../../common/async-context.js';
import type {Work} from '../definition/work.js';

/** How a step ended: with an output, or with an error that its error Work takes up. */
export type StepEnd =
	| {readonly failed: false; readonly output: unknown; readonly completed: boolean}
	| {readonly failed: true; readonly error: unknown};

/** A step that finished and has an `undo`. */
export type Finished = {
	readonly step: Work;
	readonly path: string;
	readonly attempt: number;
	/** The `outerAttempts` of its execution. */
	readonly outerAttempts: string;
	readonly previous: unknown;
	readonly output: unknown;
	/** Where the step ran, and so where its undo runs, whoever causes that. */
	readonly asyncContext: AsyncContext;
	undone: boolean;
};

/** The main sequence, a task that is waited for, or one that is not. */
export type LaneKind = 'main' | 'task' | 'detached';

/** What there is to store of a step that ended. */
export type Checkpoint = {
	readonly name: string;
	/** Where the step stands in its submission. */
	readonly path: string;
	readonly attempts: number;
	readonly lane: {readonly prefix: string; readonly kind: LaneKind};
	readonly end: StepEnd;
	/** The step itself and those nested in it, as far as they would have to be undone. */
	readonly undos: readonly Finished[];
	/** Whether it is a step that stores decisions. */
	readonly hasDecision: boolean;
	/** No step will read its output. */
	readonly endsLane: boolean;
	/** Nothing else is left to run, so the stored result will serve as this checkpoint. */
	readonly isLast: boolean;
};

export type FailedStep = Pick<Checkpoint, 'name' | 'path' | 'attempts' | 'undos'> & {
	readonly error: unknown;
	readonly isLogged: boolean;
};

/** What the user's functions have told a step that holds Work. Asked again, they might answer otherwise. */
export type Decision = {
	/** The parts that are to run now: these numbers, without the last. */
	readonly from: number;
	readonly to: number;
	/** The name of a branch. */
	readonly choice?: string | undefined;
	/** The items, or the input of a round. */
	readonly value?: unknown;
	/** The first round that counts towards `max`, and the journal's `round` at the time. */
	readonly countsFrom?: {readonly retry: string; readonly part: number} | undefined;
};

/** Makes a submission durable. The runner tells it of each step, and asks it what an earlier process has done. */
export type Journal = {
	/** The submission's key, the same in every process. */
	readonly key: string;
	/** Whether another process has taken over, and with that the right to undo. */
	readonly lost: boolean;
	/** Differs each time that the submission is run again after it has failed. */
	readonly round: string;
	recall(path: string): StepEnd | undefined;
	/** Comes before the attempts at a step that has no checkpoint. */
	noteStart(path: string): void;
	recallDecision(path: string): Decision | undefined;
	saveDecision(step: Work, path: string, decision: Decision): Promise<void>;
	/** How many attempts at a step have failed so far, in any process. */
	failedAttempts(path: string): number;
	/** Notes a failed attempt before the following one. Must not reject. */
	saveAttempt(path: string, number: number): Promise<void>;
	save(checkpoint: Checkpoint): Promise<void>;
	/**
	Notes that a step has failed for good, where the submission may outlast this process before it acts on that. Must not
	reject.
	*/
	saveFailure(failed: FailedStep): Promise<void>;
	recallFailure(path: string): {readonly error: unknown} | undefined;
	/** The steps that an earlier process has finished, that have an undo, and that are nested in this one. */
	recallUndos(path: string): readonly Finished[];
	/** Must not reject. */
	beginRollback(error: unknown, outstanding: readonly Finished[]): Promise<void>;
	/** Comes before each undo, which does not run if the submission turns out to be `lost`. Must not reject. */
	beginUndo(finished: Finished): Promise<void>;
	/** Notes that an undo has ended, and what it threw if it failed. Must not reject. */
	markUndone(finished: Finished, failure: {readonly error: unknown} | undefined): Promise<void>;
};
