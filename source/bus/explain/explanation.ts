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
	/** The main sequence of a subscriber. The entry `other services`, of an event that is exposed, has none. */
	readonly work?: readonly ExplainedStep[];
	/** There if it is a subscriber that starts on a failure. */
	readonly on?: 'failure';
	/** Of Work or a subscriber: how many submissions of one key run at once. */
	readonly perKey?: number;
	/** There if it is a subscriber that waits for the end of a burst. */
	readonly debounce?: {readonly wait: number; readonly maxWait: number};
	/** There if it is a subscriber that waits for a batch. */
	readonly batch?: {readonly size: number; readonly wait: number};
};

/** One stage of a plan. */
export type ExplainedStage = {
	/** Which stage it is. `subscribers` start when the rest has ended. `error` comes last, and runs only on a failure. */
	readonly name:
		'limit' | 'before' | 'any' | 'pattern' | 'handlers' | 'listeners' | 'work' | 'after' | 'subscribers' | 'error';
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
	/** There if it waits for a `rate`. That has no `key` here if a function gives it. */
	readonly rate?: {readonly key?: string; readonly intervalCap: number; readonly interval: number};
	/** Whether it has an `undo`. */
	readonly undo: boolean;
	/** Whether it is marked `detached`. */
	readonly detached: boolean;
	/**
	What a `sleep` or a `receive` waits for. The message has the step's name, and may take as long as its `timeout`.
	*/
	readonly waitsFor?: 'time' | 'message';
	/** Of a `sleep`: its milliseconds or its Date, unless that depends on its input. */
	readonly until?: number | Date | undefined;
	/** There if it is a step of `branch`, `forEach` or `repeat`. */
	readonly kind?: 'branch' | 'forEach' | 'repeat';
	/** Of a `forEach`: how many items run at once. */
	readonly concurrency?: number | undefined;
	/** Of a `forEach` or a `repeat`: the most items or rounds. */
	readonly max?: number | undefined;
	/** Of a `repeat`: the milliseconds between its rounds, or `varying` if a function gives them. */
	readonly delay?: number | 'varying' | undefined;
	/** The branches of a `parallel` or a `branch` step. A `forEach` has the one key `item`, and a `repeat` has `round`. */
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
