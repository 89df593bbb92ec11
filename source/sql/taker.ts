import {sleep, watch} from '../common/cancellation.js';
import {generateId} from '../common/ids.js';
import {noop} from '../common/promises.js';
import type {Aftermath} from './aftermath.js';
import {Batcher} from './batcher.js';
import type {Dialect} from './dialect.js';
import {findChildToTake} from './jobs/children.js';
import {readyTopic} from './jobs/effects.js';
import type {Hold} from './jobs/holding.js';
import {
	type Claim,
	findTaken,
	promoteDue,
	readOutlook,
	takeFreely,
	type TakenJob,
	takeOutOfTurn,
	takeWithinLimits,
} from './jobs/taking.js';
import type {WorkerLink} from './link.js';

/** A worker that has just had something to do looks again after this long, and then ever more rarely. */
const shortestPoll = 20;

/**
For a while after it has handed a job back, an idle worker lets the others take first. Otherwise it could be the quicker
one each time that the job is due, and hand it back for minutes.
*/
const givingWay = {lasts: 2000, headStart: 100};

export type TakerOptions = {readonly lockDuration: number; readonly pollInterval: number};

export type Taken = {readonly job: TakenJob; readonly token: string};

/** Takes one worker's jobs, and knows when to look for more. Notices only save time: polling finds every job. */
export class Taker {
	readonly #link: WorkerLink;
	readonly #sql: Dialect;
	readonly #aftermath: Aftermath;
	readonly #options: TakerOptions;
	readonly #takes: Batcher<void, Taken | undefined>;
	/** It stays the same until a take has been answered, so that a repeat finds what that took. */
	#claim: Claim;
	#isLimited = false;
	#hasPromoted = false;
	#hasJustTaken = false;
	/** Whether a notice has come since the last take began. */
	#hasNews = false;
	#busyAt = performance.now();
	#handedBackAt = -Infinity;
	#endWait = noop;

	constructor(link: WorkerLink, sql: Dialect, aftermath: Aftermath, options: TakerOptions) {
		this.#link = link;
		this.#sql = sql;
		this.#aftermath = aftermath;
		this.#options = options;
		this.#claim = this.#newClaim();
		this.#takes = new Batcher(link, {run: (slots, mayHaveRun) => this.#takeFor(slots, mayHaveRun)});
	}

	listen(): void {
		const stop = this.#link.database.listen(readyTopic(this.#link.location), () => {
			this.#hasNews = true;
			this.#busyAt = performance.now();
			this.#endWait();
		});
		this.#link.untilRetired.onAbort(stop);
	}

	take(): Promise<Taken | undefined> {
		return this.#link.unlessStopped(this.#takes.submit(undefined, this.#link.whileTaking));
	}

	takeChildOf(parent: Hold): Promise<Taken | undefined> {
		const sql = this.#sql;
		const {database} = this.#link;
		const claim = this.#newClaim();
		return this.#link.persist(async mayHaveRun => {
			let [job] = mayHaveRun ? await database.run('statements', () => findTaken(sql, claim)) : [];
			const child = job === undefined ? await database.run('read', () => findChildToTake(sql, parent)) : undefined;
			if (child !== undefined) {
				[job] = await database.run('statements', () => takeOutOfTurn(sql, claim, child));
			}

			return job && {job, token: claim.token};
		}, this.#link.whileHolding);
	}

	async waitForJobs(): Promise<void> {
		// Only a take that has found nothing may have been kept from it by limits or by jobs that are due.
		if (this.#hasNews && this.#hasJustTaken) {
			return;
		}

		const link = this.#link;
		const pause = await link.persist(() => this.#lookAhead(), link.whileTaking);
		if (pause !== 0 && !this.#hasNews) {
			let unwatch = noop;
			await new Promise<void>(resolve => {
				this.#endWait = resolve;
				unwatch = watch({scope: link.untilRetired, timeout: pause ?? this.#options.pollInterval}, () => resolve());
			});
			unwatch();
		}

		if (performance.now() - this.#handedBackAt < givingWay.lasts) {
			await sleep(givingWay.headStart, link.untilRetired).catch(noop);
		}
	}

	wake(): void {
		this.#link.database.notify(readyTopic(this.#link.location));
	}

	/** Under a shared limit, the end of a job makes room for any worker. */
	noteRoom(): void {
		if (this.#isLimited) {
			this.wake();
		}
	}

	noteHandBack(): void {
		this.#handedBackAt = performance.now();
	}

	#newClaim(): Claim {
		return {queue: this.#link.location, token: generateId(), lockDuration: this.#options.lockDuration};
	}

	async #takeFor(slots: readonly unknown[], mayHaveRun: boolean): Promise<Array<Taken | undefined>> {
		const sql = this.#sql;
		const {database} = this.#link;
		const claim = this.#claim;
		this.#hasNews = false;
		let jobs = mayHaveRun ? await database.run('statements', () => findTaken(sql, claim)) : [];
		if (jobs.length === 0) {
			const take = this.#isLimited ? takeWithinLimits : takeFreely;
			const mode = this.#isLimited ? 'transaction' : 'statements';
			jobs = await database.run(mode, () => take(sql, claim, slots.length, this.#hasPromoted));
		}

		this.#hasPromoted = false;
		this.#hasJustTaken = jobs.length > 0;
		if (this.#hasJustTaken) {
			this.#claim = this.#newClaim();
			this.#busyAt = performance.now();
		}

		return jobs.map(job => ({job, token: claim.token}));
	}

	/** Gives for how many milliseconds there is no point in taking. */
	async #lookAhead(): Promise<number> {
		const sql = this.#sql;
		const {database, location} = this.#link;
		const outlook = await database.run('read', () => readOutlook(sql, location));
		const wasLimited = this.#isLimited;
		const dueIn = outlook.due_in ?? Infinity;
		this.#isLimited = outlook.is_limited === 1;
		if (dueIn <= 0) {
			// Another worker may be promoting the same jobs, and tells of them.
			this.#hasPromoted = await this.#aftermath.commit('statements', effects => promoteDue(sql, effects, location));
		}

		if (this.#hasPromoted || this.#isLimited !== wasLimited) {
			return 0;
		}

		const poll = Math.min(Math.max(performance.now() - this.#busyAt, shortestPoll), this.#options.pollInterval);
		return Math.min(poll, dueIn > 0 ? dueIn : shortestPoll, outlook.window_left ?? Infinity);
	}
}
