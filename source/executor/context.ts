import {checkOptions, quote} from '../common/arguments.js';
import type {Scope} from '../common/cancellation.js';
import {noop} from '../common/promises.js';
import type {Untyped} from '../common/untyped.js';
import {checkWork} from './check-work.js';
import {Execution} from './execution.js';
import type {Lane} from './lane.js';
import {type Finished, Ledger} from './undo.js';
import {cancelRules} from './work-executor.js';
import type {CancelOptions, Work, WorkContext, WorkDefinition} from './work.js';

/** One attempt at one step. Steps see it as a `WorkContext`. */
export class StepContext implements WorkContext {
	readonly attempt: number;
	readonly previous: unknown;
	readonly step: Work;
	readonly lane: Lane;
	/** How many steps the lane has taken before this one. */
	readonly position: number;
	/** The execution, unless the attempt is supervised and has a scope of its own. */
	scope: Scope;
	completion: {readonly result: unknown} | undefined = undefined;
	/** Holds the finished steps of Work nested in this attempt. */
	nested: Ledger | undefined = undefined;
	finished: Finished | undefined = undefined;
	private submitted = 0;

	constructor(lane: Lane, step: Work, position: number, previous: unknown, attempt: number) {
		this.attempt = attempt;
		this.previous = previous;
		this.step = step;
		this.lane = lane;
		this.position = position;
		this.scope = lane.execution;
	}

	get name(): string {
		return this.step.name;
	}

	get value(): unknown {
		return this.step.value;
	}

	get signal(): AbortSignal {
		return this.scope.signal;
	}

	/** Where the step stands in its submission. Stored in checkpoints, so its form is part of their format. */
	get path(): string {
		return `${this.lane.prefix}${this.position}`;
	}

	get key(): string {
		return `${this.lane.execution.submission.key}:${this.path}`;
	}

	get id(): string {
		return this.step.id ?? `${this.lane.execution.submission.id}:${this.path}`;
	}

	// The two functions are getters so that they can be destructured, yet cost nothing unused.
	get complete(): WorkContext['complete'] {
		return result => {
			this.completion = {result};
		};
	}

	get submit(): WorkContext['submit'] {
		return (work, input, options): Promise<Untyped> => this.submitNested(work, input, options);
	}

	get nestedLedger(): Ledger {
		return this.nested ??= new Ledger(this.lane.execution.ledger);
	}

	/** What the step hands on, given what its `func` returned. */
	outputFor(input: unknown, returned: unknown): unknown {
		if (this.completion?.result !== undefined) {
			return this.completion.result;
		}

		return returned === undefined ? input : returned;
	}

	forRetry(): StepContext {
		return new StepContext(this.lane, this.step, this.position, this.previous, this.attempt + 1);
	}

	/** An undo stands outside the submission's fate: its signal has not fired, and Work that it submits does run. */
	forUndo(): StepContext {
		const lane = {execution: new Execution(this.lane.execution.submission, 'nested'), prefix: this.lane.prefix, kind: 'nested'} as const;
		const context = new StepContext(lane, this.step, this.position, this.previous, this.attempt);

		// Counting on keeps the keys of what the undo submits apart from those of what the step submitted.
		context.submitted = 1_000_000;
		return context;
	}

	private async submitNested(work: WorkDefinition, input: unknown, options: CancelOptions | undefined): Promise<unknown> {
		checkWork(work);
		checkOptions(options, cancelRules);
		const {submission} = this.lane.execution;
		const execution = new Execution(submission, 'nested', new Ledger(this.nestedLedger));
		execution.follow({signal: options?.signal, timeout: options?.timeout, scope: this.scope, subject: () => `Work submitted by step ${quote(this.name)}`});
		execution.start(work, input, `${this.path}.n${this.submitted++}.`);
		submission.track(execution.promise.then(noop, noop));
		return execution.promise;
	}
}
