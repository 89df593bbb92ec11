import {quote} from '../common/arguments.js';
import {type CancelSources, Scope, watch} from '../common/cancellation.js';
import {combine, resolved} from '../common/promises.js';
import type {Cursor} from './cursor.js';
import {firstStepOf, tasksOf} from './graph.js';
import type {Journal} from './journal.js';
import {type Lane, runLane} from './lane.js';
import type {Submission} from './submission.js';
import {Ledger} from './undo.js';
import type {Work, WorkDefinition} from './work.js';

type Failure = {readonly step: string; readonly error: unknown};

/** `root` is the submission itself, `nested` is `context.submit`, and a `branch` of `parallel` leaves undoing to its step. */
type Role = 'root' | 'nested' | 'branch';

/** Tasks start synchronously, and may have tasks of their own. Past this depth they start on a fresh stack. */
const maxTaskDepth = 100;
let taskDepth = 0;

/** One run of a definition, from its first step until its sequence and tasks are over, or it is aborted. */
export class Execution extends Scope {
	readonly submission: Submission;
	readonly promise: Promise<unknown>;
	/** Nested Work has none: it runs again with the step that started it. */
	readonly journal: Journal | undefined;
	/** Whether every attempt needs supervising, whatever its step says. */
	isWatched = false;
	/** The lanes that the result waits for. */
	lanes = 0;
	/** Called just before the promise settles. */
	onSettled: ((failure?: {readonly error: unknown}) => void) | undefined = undefined;

	private readonly role: Role;
	private resolve!: (output: unknown) => void;
	private reject!: (error: unknown) => void;
	private ownLedger: Ledger | undefined;
	private output: unknown = undefined;
	private failures: Failure[] | undefined = undefined;
	private isOver = false;
	private unwatch: (() => void) | undefined = undefined;

	constructor(submission: Submission, role: Role, ledger?: Ledger) {
		super();
		this.submission = submission;
		this.role = role;
		this.ownLedger = ledger;
		this.journal = role === 'root' ? submission.journal : undefined;
		this.promise = new Promise((resolve, reject) => {
			this.resolve = resolve;
			this.reject = reject;
		});
	}

	get ledger(): Ledger {
		if (this.ownLedger === undefined) {
			this.ownLedger = new Ledger();

			// A step may finish after the execution has failed with nothing to undo.
			if (this.isOver && (this.aborted || this.failures !== undefined)) {
				void this.ownLedger.rollBack();
			}
		}

		return this.ownLedger;
	}

	follow(sources: CancelSources): void {
		this.unwatch = watch(sources, reason => {
			// When the whole submission is aborted, it does the undoing, so that all steps go in one order.
			this.cancel(reason, !sources.scope?.aborted || this.role === 'root');
		});
	}

	start(work: WorkDefinition, input: unknown, prefix = ''): void {
		const {settings, traced} = this.submission;
		this.isWatched = traced || settings.monitor !== undefined || settings.timeout !== undefined || this.journal !== undefined;
		this.lanes++;
		void runLane({execution: this, prefix, kind: 'main'}, work, input);
	}

	cancel(reason: unknown, undoes = true): void {
		if (this.isOver) {
			return;
		}

		for (const {step, error} of this.failures ?? []) {
			this.submission.logAbandoned(step, error, reason);
		}

		this.isOver = true;
		this.abort(reason);
		this.fail(reason, undoes);
	}

	/** Takes back a success that could not be handed in: stops the detached tasks, and undoes every step. */
	revoke(reason: unknown): Promise<void> {
		this.abort(reason);
		return this.ledger.rollBack(this.journal?.beginRollback(reason, this.ledger.outstanding));
	}

	startTasks(lane: Lane, step: Work, cursor: Cursor, input: unknown): void {
		for (const task of tasksOf(step)) {
			const kind = lane.kind === 'detached' || firstStepOf(task).detached ? 'detached' : 'task';
			const taskLane: Lane = {execution: this, prefix: cursor.takeTaskPrefix(lane.prefix), kind};
			this.lanes += kind === 'task' ? 1 : 0;
			taskDepth++;
			const running = taskDepth > maxTaskDepth ? resolved.then(() => runLane(taskLane, task, input)) : runLane(taskLane, task, input);
			taskDepth--;
			if (kind === 'detached') {
				this.submission.track(running);
			}
		}
	}

	laneFailed(lane: Lane, step: string, error: unknown): void {
		if (this.aborted) {
			this.submission.logAbandoned(step, error, this.reason);
		} else if (lane.kind === 'detached') {
			this.submission.log(`detached task ${quote(step)} failed`, error);
		} else {
			(this.failures ??= [])[lane.kind === 'main' ? 'unshift' : 'push']({step, error});
		}
	}

	laneEnded(lane: Lane, output: unknown): void {
		if (lane.kind === 'main') {
			this.output = output;
		}

		if (lane.kind === 'detached' || --this.lanes > 0 || this.isOver) {
			return;
		}

		this.isOver = true;
		if (this.failures === undefined) {
			this.unwatch?.();
			this.onSettled?.();
			this.resolve(this.output);
			return;
		}

		if (this.role === 'root') {
			this.submission.options?.observer?.failedAt(this.failures[0]!.step);
		}

		this.fail(combine(this.failures.map(({error}) => error), 'steps'), true);
	}

	private fail(error: unknown, undoes: boolean): void {
		this.unwatch?.();
		const settle = (): void => {
			this.onSettled?.({error});
			this.reject(error);
		};

		const ledger = undoes && this.role !== 'branch' ? this.ownLedger : undefined;
		if (ledger === undefined) {
			settle();
		} else {
			void ledger.rollBack(this.journal?.beginRollback(error, ledger.outstanding)).then(settle);
		}
	}
}
