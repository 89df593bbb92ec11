import type {Untyped} from '../common/untyped.js';

/** Something that a bus did. */
export type Recorded = {
	/** A `step` is one attempt at it. `send` and `job` are the two ends of a queue. */
	readonly kind:
		| 'run'
		| 'before hook'
		| 'handler'
		| 'listener'
		| 'error handler'
		| 'after hook'
		| 'work'
		| 'subscriber'
		| 'send'
		| 'job'
		| 'step'
		| 'undo';
	/** Of the function, the step or the subscriber, and otherwise of the event. */
	readonly name: string;
	/** How it ended, or `running`. `suspended` is what left its worker unfinished. */
	readonly status: 'running' | 'completed' | 'stopped' | 'failed' | 'aborted' | 'skipped' | 'suspended';
	/** The event's data, a step's input, or the output that an undo was given. It is no copy. */
	readonly data: Untyped;
	/** What a run, a listener, Work or a step gave. */
	readonly result: Untyped;
	/** What it failed with, or why it was aborted. */
	readonly error: Untyped;
	/** The handler or step that stopped or failed a run or its Work. */
	readonly source: string | undefined;
	/** Which attempt a step is, from 1. */
	readonly attempt: number | undefined;
	/** What it began, in that order. */
	readonly parts: readonly Recorded[];
};

/** A run, a subscriber or a job, with its parts listed by kind. */
export type RecordedRun = Recorded & {
	/** The event's full name. */
	readonly event: string | symbol;
	/** Its handlers, listeners and hooks. */
	readonly handlers: readonly Recorded[];
	/** The attempts and undos of its Work, however deeply they are nested. */
	readonly steps: readonly Recorded[];
	/** Those that were started in this process. */
	readonly subscribers: readonly RecordedRun[];
	/** The runs that its handlers and steps emitted. */
	readonly children: readonly RecordedRun[];
};
