import type {MatchingSubscribers, Subscriber} from '../../bus/work/remote.js';
import {race} from '../../common/cancellation.js';
import {addClaim} from '../../common/claims.js';
import {noop} from '../../common/promises.js';
import {seal} from '../fan-out.js';
import {type Checkpoints, readCheckpoints} from '../format/checkpoints.js';
import {
	checkJobFormat,
	fields,
	formatVersion,
	type JobRecord,
	type ResultRecord,
	type TickRecord,
} from '../format/records.js';
import type {Lease, LeaseEnd, LeaseStatus} from '../store/lease.js';
import {warnOfUnreadMessages} from '../unread-messages.js';
import {describeWork} from '../work-finder.js';
import {checkUndoable, mustRunAlone} from './deaths.js';
import {FailureNews} from './failure-news.js';
import {type FollowUps, followUpsOf, restOf} from './follow-ups.js';
import {type ChildrenHost, JobChildren} from './job-children.js';
import {failJob, isTheCancel} from './job-failure.js';
import {type HoldListener, JobHold} from './job-hold.js';
import {jobCancelledError} from './job-journal.js';
import {JobObserver} from './job-observer.js';
import {JobSteps, type OpenedJob} from './job-steps.js';
import {LingeringCode} from './lingering-code.js';
import {asOwnJob, hasEventsToGather, pacerOf, warnIfUnordered, withEvents} from './paced-subscribers.js';
import {isForOthers, isHeldUpByClass, isWanted} from './routing.js';
import type {Placement} from './slots.js';
import {isTick, lacksOrderKey, queueJobOfTick, requeueWithOrderKey} from './ticks.js';
import type {WorkerContext} from './worker-context.js';

/** How long a job is kept from the workers after one that lacks its event has handed it back. */
const handBackDelay = 200;

/** The same after one that lacks a class, which logs an error each time. */
const missingClassDelay = 5000;

/** Takes one job from when this worker gets it until it has handed it in or lost it. Its state is its `hold`'s. */
export class JobRun implements ChildrenHost, HoldListener {
	readonly hold: JobHold;
	readonly placement: Placement;
	readonly children: JobChildren;
	readonly #worker: WorkerContext;
	readonly #lingering: LingeringCode;
	#steps: JobSteps | undefined;
	#observer: JobObserver | undefined;
	/** There if any failure subscriber may hear of the job. */
	#news: FailureNews | undefined;
	#handingBack: Promise<void> | undefined;
	/** As it was when this worker took the job, since `destroy()` removes every subscriber. */
	#matching: MatchingSubscribers | undefined;

	constructor(lease: Lease, placement: Placement, worker: WorkerContext) {
		this.hold = new JobHold(lease, this);
		this.#lingering = new LingeringCode(this.hold);
		this.placement = placement;
		this.#worker = worker;
		this.children = new JobChildren(this, worker);
	}

	/** Gives the job that came with the end of this one. Never rejects. */
	async run(): Promise<Lease | undefined> {
		const {hold} = this;
		let failure: {error: unknown} | undefined;
		const ending = await this.#execute().catch((error: unknown) => {
			failure = {error};
			return this.#fail(error);
		});

		const source = this.#steps?.journal.failedStep;
		this.#observer?.end(ending, failure && {...failure, source, isAbort: hold.isCancelled});
		hold.end();
		this.#steps?.end();
		this.children.end();
		if (ending?.unread !== undefined) {
			const {event, id} = hold.lease.data as JobRecord;
			warnOfUnreadMessages(this.#worker.settings.logger, event, id, ending.unread);
		}

		if (hold.isLost) {
			await this.#handingBack;
		}

		await this.children.lending;
		return ending?.next;
	}

	onCancelled(): void {
		// With no child on its way so far, those that its undos emit can still be waited for.
		if (this.children.hasEmitted) {
			this.children.hurry();
		}

		this.#steps?.cancel(jobCancelledError());
	}

	onLost(reason: unknown): void {
		this.children.end();
		this.#steps?.cancel(reason);
	}

	/** Stops the job's steps without undoing any, and puts it back in the queue. Gives false if it is being handed in. */
	async handBack(delay = 0): Promise<boolean> {
		if (this.hold.isHeld) {
			this.hold.learn('lost');
			this.#handingBack = this.#release(delay);
		}

		await this.#handingBack;
		return this.hold.isLost;
	}

	/** An abort may have come that this worker has not passed on to the children yet. */
	async #release(delay: number): Promise<void> {
		const {lease} = this.hold;
		await lease.release(delay);
		if (this.children.hasEmitted) {
			await lease.leaveChildren();
		}
	}

	/** A child that still runs in the slot keeps it. */
	#takesNext(): boolean {
		return this.children.lending === undefined && this.placement.takesNext();
	}

	async #execute(): Promise<LeaseEnd | undefined> {
		const {lease} = this.hold;
		const {works} = this.#worker;

		if (lease.limitPassed !== undefined) {
			const failure = {error: new Error(lease.limitPassed), step: undefined};
			await this.#newsOf(lease.data as JobRecord, undefined)?.tell(failure, false);
		}

		// A job that starts for the first time has nothing to read, which saves a round trip (benchmark: one-step Work).
		const stored = lease.isFirstStart ? undefined : await lease.open();
		if (!lease.isFirstStart && stored === undefined) {
			return undefined;
		}

		const found = checkJobFormat<JobRecord | TickRecord>(lease.data);
		const earlier = stored && readCheckpoints(stored);
		if (stored !== undefined) {
			this.children.resume(stored);
		}

		const work = works.find(found);
		this.#matching = works.subscribers?.matching(found.event);
		const lacksWork = (work === undefined || works.lacksEventOf(found)) && earlier?.seal === undefined;
		if (lacksWork && (await isForOthers(found, this.#worker))) {
			await lease.release(handBackDelay);
			return undefined;
		}

		if (isTick(found)) {
			const result = await queueJobOfTick(found, lease, this.#worker);
			return result && this.#handIn(result, undefined);
		}

		warnIfUnordered(found, this.#worker);
		const pacer = pacerOf(found, earlier, this.#worker);
		const record =
			pacer === undefined && hasEventsToGather(found, this.#worker)
				? await withEvents(found, lease, this.#worker)
				: found;
		if (record === undefined) {
			return undefined;
		}

		this.#news = this.#newsOf(record, earlier);
		if (isHeldUpByClass(record, stored, earlier, this.#worker)) {
			await lease.release(missingClassDelay);
			return undefined;
		}

		this.#observer = JobObserver.begin(lease, record, this.#worker);
		if (earlier?.seal !== undefined) {
			return this.#handIn(earlier.seal.result, restOf(record, earlier.seal, this.#worker));
		}

		if (work === undefined) {
			throw new Error(
				`The worker that took this job has no ${describeWork(record)}, and no other has. `
					+ 'Do both sides build the same bus?',
			);
		}

		if (lacksOrderKey(record)) {
			await requeueWithOrderKey(record, lease, this.#worker);
			return undefined;
		}

		if (pacer !== undefined && !earlier?.isCancelled && earlier?.failure === undefined) {
			return this.#pace(record, pacer);
		}

		const job = {record, work, earlier};
		const steps = new JobSteps(job, this.hold, this.children, this.#worker);
		this.#steps = steps;
		if (earlier !== undefined) {
			await this.#takeOver(record, earlier, steps);
		}

		return this.hold.isLost ? undefined : this.#perform(job, steps);
	}

	/** Has the job of another service's event collected, or puts it in the line of the subscriber's own key. */
	async #pace(record: JobRecord, subscriber: Subscriber): Promise<LeaseEnd | undefined> {
		const {lease} = this.hold;
		const {store, codec} = this.#worker;
		const result = {format: formatVersion, key: record.key, output: codec.encode('result', undefined, Infinity)};
		if (!isWanted(record, undefined, this.#matching, this.#worker)) {
			return this.#handIn(result, undefined);
		}

		const own = asOwnJob(record, lease, subscriber, this.#worker);
		if (own.collect !== undefined) {
			return this.#handIn(result, [{format: formatVersion, result}, [own], undefined]);
		}

		await store.ticks.requeue(lease, own.record);
		return undefined;
	}

	#newsOf(record: JobRecord, earlier: Checkpoints | undefined): FailureNews | undefined {
		const isReported = record.on === undefined && !isTick(record);
		const subscribers = isReported ? this.#worker.works.subscribers?.matchingFailure(record.event) : undefined;
		return subscribers && new FailureNews(this.hold.lease, record, earlier, subscribers, this.#worker);
	}

	/** Sees to what earlier workers have left, and throws if the job can only fail. */
	async #takeOver(record: JobRecord, earlier: Checkpoints, {journal}: JobSteps): Promise<void> {
		const {maxStalledCount} = this.#worker;
		if (earlier.isCancelled) {
			this.hold.learn('cancelled');
		}

		if (earlier.failure !== undefined) {
			journal.failedStep = earlier.failure.step;
			throw this.#worker.codec.decode(earlier.failure.error);
		}

		// Its children are not to go on for as long as its undos take.
		if (earlier.isCancelled && earlier.rollback === undefined) {
			await this.hold.lease.leaveChildren();
		}

		checkUndoable(earlier.deaths, maxStalledCount);
		if (mustRunAlone(earlier.deaths, maxStalledCount)) {
			await this.#waitToRunAlone(record);
		}
	}

	async #waitToRunAlone({ancestors}: JobRecord): Promise<void> {
		await this.hold.write({[fields.waitsToRunAlone]: '1'});
		const turn = this.#worker.slots.runAlone(this.placement.slot, ancestors !== undefined);
		await race(turn, {scope: this.hold.loss}, noop).catch(noop);
		await this.hold.write({}, [fields.waitsToRunAlone]);
	}

	async #perform({record, earlier}: OpenedJob, steps: JobSteps): Promise<LeaseEnd | undefined> {
		const run = this.children.runFor(record, this.placement, this.#observer?.observed);
		run.undoFailed = this.#news?.undoFailed.bind(this.#news);
		addClaim(run.owner, this.#lingering);
		if (steps.hasUndosToRepeat) {
			await steps.repeatUndos(run);
			if (this.hold.isLost) {
				return undefined;
			}
		}

		if (!isWanted(record, earlier, this.#matching, this.#worker)) {
			return this.#complete(record, steps.journal.resultFor(undefined));
		}

		const finished = await steps.run(run);
		await this.children.storing;
		this.#observer?.noteResult(finished?.output);
		if (finished === undefined || this.hold.isLost) {
			return undefined;
		}

		try {
			return await this.#complete(record, steps.journal.resultFor(finished.output));
		} catch (error) {
			await steps.revoke(error);
			throw error;
		}
	}

	#complete(record: JobRecord, result: ResultRecord): Promise<LeaseEnd | undefined> {
		const isAnnounced = !this.hold.isCancelled && record.subscriber === undefined;
		return this.#handIn(result, isAnnounced ? followUpsOf(record, result, this.#matching, this.#worker) : undefined);
	}

	/** Queues what follows from the job, and only then completes it. Throws if an abort was stored first. */
	async #handIn(result: ResultRecord, followUps: FollowUps | undefined): Promise<LeaseEnd | undefined> {
		if (!this.hold.isCancelled) {
			const sealing = followUps && (() => this.#seal(followUps));
			const ending = await this.hold.complete(result, sealing, () => this.#takesNext());
			if (ending?.status !== 'cancelled') {
				return ending;
			}
		}

		throw jobCancelledError();
	}

	#seal(followUps: FollowUps): Promise<LeaseStatus | 'postponed'> {
		const {logger} = this.#worker.settings;
		return this.#observer?.seal(followUps, logger) ?? seal(this.hold.lease, logger, ...followUps);
	}

	async #fail(error: unknown): Promise<LeaseEnd | undefined> {
		const {hold} = this;
		await this.children.storing;

		// The steps that an earlier worker left in flight may not have got to their children again to stop them.
		if (!hold.isLost && !hold.lease.isFirstStart && (hold.isCancelled || !this.#steps?.hasStarted)) {
			await hold.lease.leaveChildren();
		}

		if (!hold.isLost) {
			await this.#lingering.holdBackLaterJobs();
		}

		const failure = {error, step: this.#steps?.journal.failedStep, undoFailed: this.#steps?.hasFailedUndo || undefined};
		if (this.#news !== undefined && !hold.isLost && !(await this.#news.tell(failure, isTheCancel(hold, failure)))) {
			hold.learn('lost');
		}

		if (hold.isLost) {
			return undefined;
		}

		this.#steps?.journal.warnOfStandingCommits(hold.isCancelled);
		return failJob(hold, failure, this.#takesNext(), this.#worker);
	}
}
