import type {EventName} from '../../core/types/events.js';

/** One registration in a plan. */
export type ExplainedEntry = {
	/** Its name, as in messages. */
	readonly name: string;
	/** The name or pattern that it was registered for. */
	readonly event: EventName;
	/** Its priority. */
	readonly priority: number;
	/** Its group, if it has one. */
	readonly group: string | undefined;
	/** Whether a run would pass it over. */
	readonly disabled: boolean;
};

/** One stage of a plan. */
export type ExplainedStage = {
	/** Which stage it is. `error` comes last, and runs only on a failure. */
	readonly name: 'limit' | 'before' | 'any' | 'pattern' | 'handlers' | 'listeners' | 'work' | 'after' | 'error';
	/** What it holds, in order. */
	readonly entries: readonly ExplainedEntry[];
};

/** One step of the Work graph. */
export type ExplainedStep = {
	/** The step's name. */
	readonly name: string;
	/** Its own `retry`. */
	readonly retry: number | undefined;
	/** Its own `timeout`. */
	readonly timeout: number | undefined;
	/** Whether it has an `undo`. */
	readonly undo: boolean;
	/** Whether it is marked `detached`. */
	readonly detached: boolean;
	/** The branches of a `parallel` step. */
	readonly branches: ReadonlyArray<{readonly key: string; readonly steps: readonly ExplainedStep[]}>;
	/** Its error Work. */
	readonly error: readonly ExplainedStep[];
	/** Whether the error Work replaces the rest of the sequence. */
	readonly errorTakesOver: boolean;
	/** Its tasks, each a sequence. */
	readonly tasks: ReadonlyArray<readonly ExplainedStep[]>;
};

/** The plan that a run of an event would follow now. */
export type Explanation = {
	/** The event's full name. */
	readonly event: EventName;
	/** Whether the event is disabled. */
	readonly disabled: boolean;
	/** Whether an emit would be skipped, for that reason or for want of anyone to receive it. */
	readonly skipped: boolean;
	/** The stages that hold anything, in order. */
	readonly stages: readonly ExplainedStage[];
	/** The main sequence of the event's Work. */
	readonly work: readonly ExplainedStep[];
	/** The plan as a text tree. */
	toString(): string;
	/** The plan as a Mermaid flowchart, in which names stay text. */
	toMermaid(): string;
};
