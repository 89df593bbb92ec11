import {quote} from '../../common/arguments.js';
import type {CancelSources} from '../../common/cancellation.js';
import {type Failure, Owner} from '../../common/owner.js';
import {combine, noop, resolved} from '../../common/promises.js';
import type {Attempt, Lane} from './attempt.js';
import type {Cursor} from '../definition/cursor.js';
import {firstStepOf, tasksOf} from '../definition/graph.js';
import type {Finished, Journal} from './journal.js';
import {type LaneHost, runLane} from './lane.js';
import {Ledger, type Undoer} from './ledger.js';
import type {Submission} from './submission.js';
import {undo} from './undo.js';
import type {Work, WorkDefinition} from '../definition/work.js';

/**
`root` is the submission itself, `nested` is `context.submit` or an undo, and a `part`, such as a branch or an
item, leaves undoing to its step.
*/
type Role = 'root' | 'nested' | 'part';

/** Is told synchronously, where the promise would be a microtask late. */
export type ExecutionListener = {
	/** It has failed or was aborted, and its undos are yet to come. */
	failing?(): void;
	/** Its promise is about to settle. */
	settled(failure: {readonly error: unknown} | undefined): void;
};

/** Tasks start synchronously, and may have tasks of their own. Past this depth they start on a fresh stack. */
const maxTaskDepth = 100;
let taskDepth = 0;

/** One run of a definition. It owns its lanes, also the detached ones that outlast its result. */
export class Execution extends Owner implements LaneHost, Undoer {
	readonly submission: Submission;
	readonly promise: Promise<unknown>;
	/**
	Nested Work has none, and runs again with the step that started it. Only parts with checkpoints have their
	submission's.
	*/
	readonly journal: Journal | undefined;
	readonly outerAttempts: string;
	isWatched = false;
	listener: ExecutionListener | undefined = undefined;

	private readonly role: Role;
	private resolve!: (output: unknown) => void;
	private reject!: (error: unknown) => void;
	private ownLedger: Ledger | undefined;
	private state: 'running' | 'succeeded' | 'failed' = 'running';
	private main: Lane | undefined = undefined;
	private tasks: Set<Lane> | undefined = undefined;
	/** The lanes that the result waits for. */
	private awaitedLanes = 0;
	private output: unknown = undefined;
	private failures: Array<{readonly step: string; readonly failure: Failure}> | undefined = undefined;
	private endAbandonment: (() => void) | undefined = undefined;

	constructor(
		submission: Submission,
		role: Role,
		outer?: Owner,
		ledger?: Ledger,
		outerAttempts = submission.journal?.round ?? '',
		journal?: Journal,
	) {
		super(submission.settings.logger, outer);
		this.submission = submission;
		this.role = role;
		this.outerAttempts = outerAttempts;
		this.ownLedger = ledger;
		this.journal = role === 'root' ? submission.journal : journal;
		this.promise = new Promise((resolve, reject) => {
			this.resolve = resolve;
			this.reject = reject;
		});
	}

	get ledger(): Ledger {
		if (this.ownLedger === undefined) {
			this.ownLedger = new Ledger(this);

			// A step may finish after the execution has failed with nothing to undo.
			if (this.state === 'failed') {
				void this.ownLedger.rollBack();
			}
		}

		return this.ownLedger;
	}

	get hasOneLane(): boolean {
		return this.awaitedLanes === 1;
	}

	/** Whether all its lanes do nothing but wait. */
	get isIdle(): boolean {
		const {main, tasks} = this;
		if (this.state !== 'running' || (main === undefined ? !tasks?.size : !main.isIdle?.())) {
			return false;
		}

		for (const task of tasks ?? []) {
			if (!task.isIdle?.()) {
				return false;
			}
		}

		return true;
	}

	/** Names what it is waiting for. */
	get running(): string | undefined {
		return this.runningSteps ?? this.submission.undoing;
	}

	/** Names the steps that its lanes have got to. */
	private get runningSteps(): string | undefined {
		return (
			[this.main, ...(this.tasks ?? [])]
				.flatMap(lane => (lane?.step ? `step ${quote(lane.step.name)}` : []))
				.slice(0, 10)
				.join(' and ') || undefined
		);
	}

	/** Has it cancelled by a signal or a timeout until it settles, and by its parent for as long as any of it runs. */
	follow(parent: Owner | undefined, sources?: CancelSources): void {
		if (parent !== undefined) {
			this.belongTo(parent, this.cancelWithParent.bind(this));
		}

		if (sources !== undefined) {
			this.cancelBy(sources);
		}
	}

	start(work: WorkDefinition, input: unknown, prefix = ''): void {
		const {settings, traced, watcher} = this.submission;
		const lane: Lane<Execution> = {execution: this, prefix, kind: 'main', step: undefined};
		this.isWatched =
			traced
			|| watcher !== undefined
			|| settings.monitor !== undefined
			|| settings.timeout !== undefined
			|| this.journal !== undefined;
		this.main = lane;
		this.awaitedLanes++;
		void runLane(lane, work, input);
	}

	nest(
		work: WorkDefinition,
		input: unknown,
		prefix: string,
		{owner, nestedLedger, attempts}: Attempt,
		sources: CancelSources,
	): Promise<unknown> {
		const execution = new Execution(this.submission, 'nested', owner, nestedLedger.inner(), attempts);
		execution.follow(owner, sources);
		execution.start(work, input, prefix);
		this.submission.track(execution.promise.then(noop, noop));
		return execution.promise;
	}

	/**
	Gives up on all that still runs. Once it has settled, that is only what it did not wait for, and its result stands.
	*/
	cancel(reason: unknown, undoes = true): void {
		if (this.aborted) {
			return;
		}

		const running = this.runningSteps;
		const wasRunning = this.state === 'running';
		this.endAbandonment = running === undefined ? undefined : this.abandon(running);
		if (wasRunning) {
			this.beginFailing();
		}

		this.abort(reason);
		if (wasRunning) {
			this.promise.catch(noop);
			this.fail(reason, undoes);
		}
	}

	/** Fails before any step has started. */
	refuse(error: unknown): void {
		this.state = 'failed';
		this.fail(error, false);
		this.close();
	}

	/** Takes back a success that could not be handed in: stops the detached tasks, and undoes every step. */
	revoke(reason: unknown): Promise<void> {
		this.cancel(reason);
		return this.ledger.rollBack(this.journal?.beginRollback(reason, this.ledger.outstanding));
	}

	undo(finished: Finished): Promise<void> {
		return finished.asyncContext.runInAsyncScope(
			undo,
			undefined,
			finished,
			new Execution(this.submission, 'nested', this, undefined, finished.outerAttempts),
		);
	}

	track(pending: Promise<void>): void {
		this.submission.track(pending);
	}

	startTasks(lane: Lane, step: Work, cursor: Cursor, input: unknown): void {
		for (const task of tasksOf(step)) {
			const kind = lane.kind === 'detached' || firstStepOf(task).detached ? 'detached' : 'task';
			const taskLane: Lane<Execution> = {
				execution: this,
				prefix: cursor.takeTaskPrefix(lane.prefix),
				kind,
				step: undefined,
			};
			(this.tasks ??= new Set()).add(taskLane);
			this.awaitedLanes += kind === 'task' ? 1 : 0;
			taskDepth++;
			const running =
				taskDepth > maxTaskDepth ? resolved.then(() => runLane(taskLane, task, input)) : runLane(taskLane, task, input);
			taskDepth--;
			if (kind === 'detached') {
				this.submission.track(running);

				// Once its part has ended, nothing else shows that the submission is not merely waiting.
				if (this.role === 'part') {
					this.submission.waitKeeper?.stayFor?.(running);
				}
			}
		}
	}

	laneEnded(lane: Lane, output: unknown, failure: Failure | undefined): void {
		if (lane.kind === 'main') {
			this.main = undefined;
			this.output = output;
		} else {
			this.tasks!.delete(lane);
		}

		if (failure !== undefined) {
			this.noteFailure(lane, failure);
		}

		if (lane.kind !== 'detached' && --this.awaitedLanes === 0 && this.state === 'running') {
			this.settle();
		}

		if (this.main === undefined && !this.tasks?.size) {
			this.endAbandonment?.();
			this.close();
		}

		this.submission.waitKeeper?.review();
	}

	/** When the whole submission is aborted, it does the undoing, so that all steps go in one order. */
	private cancelWithParent(reason: unknown): void {
		this.cancel(reason, this.role === 'root');
	}

	private cancelBy({signal, timeout, subject}: CancelSources): void {
		this.watch({signal, timeout, subject, running: () => this.running}, reason => {
			this.cancel(reason);
		});
	}

	private noteFailure(lane: Lane, failure: Failure): void {
		const {kind, step} = lane;
		if (kind === 'detached') {
			if (!this.aborted) {
				this.submission.watcher?.detachedTaskFailed?.(lane);
			}

			failure.log(this.submission.place(`detached task ${quote(step!.name)} failed`));
		} else {
			// The main sequence's failure comes first, whenever it happened.
			const failures = (this.failures ??= []);
			failures.splice(kind === 'main' ? 0 : failures.length, 0, {step: step!.name, failure});
		}
	}

	private settle(): void {
		const {failures, submission} = this;
		this.stopWatching();
		if (failures === undefined) {
			this.state = 'succeeded';
			this.listener?.settled(undefined);
			this.resolve(this.output);
			return;
		}

		this.beginFailing();
		const steps = failures.map(({step}) => step);
		const error = combine(
			failures.map(({failure}) => failure.error),
			'steps',
			steps,
		);
		submission.noteOrigin(error, steps[0]!);
		for (const {failure} of failures) {
			failure.deliver();
		}

		if (this.role === 'root') {
			submission.options?.observer?.failedAt(steps[0]!);
		}

		this.fail(error, true);
	}

	private beginFailing(): void {
		this.state = 'failed';
		this.listener?.failing?.();
	}

	private fail(error: unknown, undoes: boolean): void {
		const reject = (): void => {
			this.listener?.settled({error});
			this.reject(error);
		};

		const ledger = undoes && this.role !== 'part' ? this.ownLedger : undefined;
		if (ledger === undefined) {
			reject();
		} else {
			// Between two undos nothing runs, and yet they are not over.
			const ended = this.abandon('its undos', true);
			void ledger.rollBack(this.journal?.beginRollback(error, ledger.outstanding)).then(() => {
				ended();
				reject();
			});
		}
	}
}
