import {quote} from '../../common/arguments.js';
import type {Scope} from '../../common/cancellation.js';
import type {ChildEmitter} from '../../common/children.js';
import {Lineage} from '../../common/lineage.js';
import type {Logger} from '../../common/logger.js';
import {noteOrigin} from '../../common/origin.js';
import {Owner} from '../../common/owner.js';
import {resolved} from '../../common/promises.js';
import type {Callable} from '../registry/registration.js';
import type {EventName} from '../types/events.js';
import type {Outcome} from '../types/run.js';
import type {EmitOptions} from '../types/options.js';
import type {UnfinishedRun, DrainTracker} from './drain-tracker.js';
import {type Recovery, RunFailure, wraps} from './failure.js';
import {type Control, ignoreAssignments, RunHandle} from './handle.js';
import type {Recipient, OpenTurn, Route} from './route.js';
import type {RunWatcher} from './watcher.js';

/** Is shown what handlers do that is allowed, and often a mistake. */
export type HabitWarnings = {
	endedWithoutNext(run: Run, step: Callable, index: number, value: unknown): void;
	calledNextLate(run: Run, step: Callable): void;
	returnedAfterNext(run: Run, step: Callable, value: unknown): void;
};

/** What a run needs of its bus. */
export type Host = ChildEmitter & {
	readonly logger: Logger;
	readonly drainTracker: DrainTracker;
	/** Aborted by `destroy()`. */
	readonly lifetime: Scope;
	readonly extension: HabitWarnings | undefined;
	/** Offers a turn's failure to the error handlers from `index` on, and gives the turn of the one that it started. */
	recover(recovery: Recovery, index: number, parent: OpenTurn): OpenTurn | undefined;
};

/** One emit: how it stands and how it ends. Its turns move it along, and users see it through its `handle`. */
export class Run implements Control, UnfinishedRun {
	readonly host: Host;
	readonly handle: RunHandle;
	readonly options: EmitOptions | undefined;
	route: Route;
	/** Set as it starts. It stays if the route changes. */
	watcher: RunWatcher | undefined = undefined;
	/** Who is to be told when it is over. */
	recipient: Recipient<Run> | undefined = undefined;
	/** Called in place of completing, once. What it starts has to finish the run again. */
	onCompleting: (() => void) | undefined = undefined;
	/** The turn that started last. It leads to all the others. */
	latestTurn: OpenTurn | undefined = undefined;
	older: UnfinishedRun | undefined = undefined;
	newer: UnfinishedRun | undefined = undefined;
	isResting = false;
	/** Whether what ends it may come in another AsyncLocalStorage context than its own: an abort, or a callback. */
	mayEndElsewhere = false;

	// Read anywhere, and written only here. They are no getters, since every `next()` reads them.
	/** `undefined` while further steps may start. */
	status: Outcome['status'] | undefined = undefined;
	failure: RunFailure | undefined = undefined;
	source: string | undefined = undefined;
	isOver = false;
	/** Calls of `run.stop()`. */
	stops = 0;
	/** Whether a step has given the result. */
	hasResult = false;
	/** `told` once a caller or an after hook has been given the outcome. */
	caller: 'none' | 'waiting' | 'told';

	private ownOwner: Owner | undefined = undefined;
	private ownLineage: Lineage | undefined;
	/** Errors that `next()` promises have rejected with. A handler that lets one through has not failed anew. */
	private handedOut: unknown[] | undefined = undefined;

	/** @param subject The handle, if the fast path has made one already, and otherwise the event. */
	constructor(
		host: Host,
		route: Route,
		subject: RunHandle | EventName,
		data: unknown,
		isAwaited: boolean,
		options?: EmitOptions,
		lineage?: Lineage,
	) {
		this.host = host;
		this.handle = typeof subject === 'object' ? subject : new RunHandle(this, subject, data);
		this.options = options;
		this.route = route;
		this.caller = isAwaited ? 'waiting' : 'none';
		this.ownLineage = lineage;
	}

	static of(handle: RunHandle): Run {
		return RunHandle.controlOf(handle) as Run;
	}

	get control(): this {
		return this;
	}

	get event(): EventName {
		return this.handle.event;
	}

	get owner(): Owner {
		if (this.ownOwner === undefined) {
			this.ownOwner = new Owner(this.host.logger);
			if (this.isOver) {
				this.ownOwner.close();
			}
		}

		return this.ownOwner;
	}

	get lineage(): Lineage {
		return (this.ownLineage ??= new Lineage());
	}

	/** What it failed with, or why it was aborted. */
	get error(): unknown {
		return this.status === 'aborted' ? this.owner.reason : this.failure?.error;
	}

	/** Has it aborted by its options' signal and timeout, and with its parent. Only before it starts. */
	follow(parent: Owner | undefined): void {
		const abort = this.abort.bind(this);
		const {signal, timeout} = this.options ?? {};
		this.ownOwner = new Owner(this.host.logger, parent);
		this.ownOwner
			.belongTo(parent, abort)
			.watch(
				{signal, timeout, subject: () => `Event ${quote(this.event)}`, running: () => openTurnOf(this)?.title},
				abort,
			);
	}

	/** Its emit is about to return. From now on `drain()` and `destroy()` have to know of it. */
	outliveEmit(): void {
		const {drainTracker, lifetime} = this.host;
		if (!this.isOver) {
			drainTracker.add(this);
			if (lifetime.aborted) {
				this.abort(lifetime.reason);
			}
		}
	}

	/** Notes something that was thrown. It is logged unless it is delivered by the time that the run is over. */
	noteFailure(error: unknown, title: string, source: string, replaced?: RunFailure): RunFailure {
		if (!this.isOver) {
			noteOrigin(error, this.lineage, this.event, source, replaced?.error);
		}

		return new RunFailure(this.owner, error, `${title} of event ${quote(this.event)} failed`, source);
	}

	/** Fails with what no error handler recovered from. The run has room for one error; any other is logged. */
	fail(failure: RunFailure, replaces = false, source = failure.source): void {
		const earlier = this.failure;
		if (this.isOver || (earlier !== undefined && !replaces)) {
			failure.log();
			return;
		}

		// A promise does not tell whether it was awaited, so the handler may never have seen the error that it replaces.
		if (earlier !== undefined && wraps(failure.error, earlier.error)) {
			earlier.deliver();
		} else {
			earlier?.log();
		}

		this.status = 'failed';
		this.failure = failure;
		this.source = source;
	}

	/** Fails before the first step. Error handlers are not asked, as going on would defeat whatever refused it. */
	refuse(error: unknown, source: string): void {
		this.fail(this.noteFailure(error, `limit ${quote(source)}`, source));
		this.finish();
	}

	/** `run.stop()`. */
	stop(result: unknown): void {
		this.stops++;
		if (!this.isOver && (this.failure?.catchable ?? true)) {
			this.failure?.deliver();
			this.failure = undefined;
			this.status = undefined;
			this.stopAt(openTurnOf(this)?.name, result);
		}

		for (let turn = this.latestTurn; turn !== undefined; turn = turn.earlier) {
			turn.onStop();
		}
	}

	/** A turn has ended without `next()`. */
	stopAt(source: string | undefined, result: unknown): void {
		if (this.status === undefined) {
			this.status = 'stopped';
			this.source = source;
			this.handle.result = result;
		}
	}

	/** The chain was walked to its end. */
	reachEnd(): void {
		const {handle} = this;
		const {lifetime} = this.host;
		if (lifetime.aborted) {
			this.abort(lifetime.reason);
		} else if (handle.result === undefined && this.status === undefined && !this.hasResult) {
			handle.result = handle.data;
		}
	}

	/** What a `next()` promise comes to, now that all that it stands for is over. */
	verdict(): Promise<void> {
		const {failure} = this;
		if (failure === undefined && this.status !== 'aborted') {
			return resolved;
		}

		const {error} = this;
		if (!this.hasHandedOut(error)) {
			this.handedOut ??= [];
			this.handedOut.push(error);
		}

		// Attached first, so this runs before any `catch` of a handler. It also keeps a bare `next()` from being an
		// unhandled rejection.
		const rejection = Promise.reject(error);
		rejection.catch(() => {
			if (failure !== undefined) {
				failure.catchable = true;
			}
		});

		return rejection;
	}

	hasHandedOut(error: unknown): boolean {
		return this.handedOut?.includes(error) ?? false;
	}

	/** Lets a late `next()` go on, if all that stopped the run was that it came late. */
	revive(step: Callable): boolean {
		if (this.status !== 'stopped' || this.stops > 0 || this.host.lifetime.aborted || this.ownOwner?.aborted) {
			return false;
		}

		// The rest runs as under `emit`, and has no outcome of its own.
		if (this.isOver) {
			if (this.caller !== 'none' || this.route.after.length > 0) {
				this.caller = 'told';
				this.host.extension?.calledNextLate(this, step);
			}

			this.isOver = false;
			this.ownOwner?.reopen();
			this.host.drainTracker.setResting(this, false);
			this.host.drainTracker.add(this);
		}

		this.status = undefined;
		this.source = undefined;
		this.handle.result = undefined;
		return true;
	}

	/** Gives up on all that it owns. Once it is over, that is only what it did not wait for, and its outcome stands. */
	abort(reason: unknown): void {
		const {owner} = this;
		if (this.isOver) {
			owner.abort(reason);
			return;
		}

		this.status = 'aborted';
		this.mayEndElsewhere = true;
		this.failure = undefined;
		this.source = undefined;
		this.isOver = true;
		ignoreAssignments(this.handle);
		owner.abort(reason);
		for (let turn = this.latestTurn; turn !== undefined; turn = turn.earlier) {
			turn.onAbort();
		}

		this.settle();
	}

	/** Every turn is over. */
	finish(status: 'completed' | 'skipped' = 'completed'): void {
		const {onCompleting} = this;
		const {lifetime} = this.host;
		if (this.isOver) {
			return;
		}

		if (lifetime.aborted && status === 'completed') {
			this.abort(lifetime.reason);
		} else if (onCompleting !== undefined && this.status === undefined) {
			this.onCompleting = undefined;
			onCompleting();
		} else {
			this.isOver = true;
			this.status ??= status;
			this.settle();
		}
	}

	private settle(): void {
		const {recipient} = this;
		this.recipient = undefined;
		if (this.caller === 'waiting') {
			this.failure?.deliver();
		}

		this.ownOwner?.close();
		recipient?.tell(this);
		if (this.older !== undefined && this.isOver) {
			this.host.drainTracker.delete(this);
		}
	}
}

function openTurnOf(run: Run): OpenTurn | undefined {
	let turn = run.latestTurn;
	while (turn?.hasEnded && turn.earlier !== undefined) {
		turn = turn.earlier;
	}

	return turn;
}

/** Corrects the source, for a turn that stands for several functions. */
export function putStopDownTo(run: Run, source: string): void {
	if (run.status === 'stopped' && !run.isOver) {
		run.source = source;
	}
}

/** Sets a result that stands even if it is `undefined`. */
export function giveResult(run: Run, result: unknown): void {
	if (run.status === undefined) {
		run.handle.result = result;
		run.hasResult = true;
	}
}
