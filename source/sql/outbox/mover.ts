import {logError} from '../../common/logger.js';
import {noop} from '../../common/promises.js';
import {warnOfJoining, warnOfJoiningFailed} from '../../queue/joining.js';
import {Aftermath} from '../aftermath.js';
import {DatabaseError, statement} from '../database.js';
import type {Dialect} from '../dialect.js';
import {Effects} from '../jobs/effects.js';
import type {Link} from '../link.js';
import {escapeText} from '../text.js';
import {makeJobs, newestRowOf, type OutboxRow, takeRows} from './moving.js';

const batchSize = 200;

/** For how long after an emit its executor looks for the commit. The workers' polls find any that comes later. */
const expectedWithin = 5000;

const topic = 'outbox';

/** The row is at fault, and not the database. */
const isBadRow = (error: unknown): boolean => !(error instanceof DatabaseError) || error.trouble === 'invalid';

/**
Makes the committed rows of the outbox into jobs. Every executor and worker has a mover, and each moves the rows of all
queues, so that an event reaches other services although its own has no process left.
*/
export class Mover {
	readonly #link: Link;
	readonly #sql: Dialect;
	readonly #aftermath: Aftermath;
	/** The round that is under way, and the one for those who have come since that began. */
	#round: Promise<void> | undefined;
	#nextRound: Promise<void> | undefined;
	#emittedAt = 0;
	#look: {readonly timer: ReturnType<typeof setTimeout>; readonly delay: number} | undefined;

	constructor(link: Link, sql: Dialect) {
		this.#link = link;
		this.#sql = sql;
		this.#aftermath = new Aftermath(link, sql);
	}

	/** Resolves when all that was committed before this call has been moved. It tries once. */
	catchUp(): Promise<void> {
		if (this.#round === undefined) {
			this.#round = this.#moveAll().finally(() => {
				this.#round = undefined;
			});
			return this.#round;
		}

		return (this.#nextRound ??= this.#round.catch(noop).then(() => {
			this.#nextRound = undefined;
			return this.catchUp();
		}));
	}

	/** Nobody waits for it, and a later poll makes up for its failure. */
	readonly moveSoon = (): void => {
		if (!this.#link.untilClosed.aborted) {
			this.catchUp().catch(this.#report);
		}
	};

	/** Looks for the commit of a transaction whose end nobody tells of: at once, and then less and less often. */
	expectCommit(): void {
		this.#emittedAt = performance.now();
		if (this.#look?.delay !== 1) {
			this.#lookLater();
		}
	}

	/** For a worker. Gives a function that stops it. */
	poll(interval: number): () => void {
		const timer = setInterval(this.moveSoon, interval).unref();
		const stopListening = this.#link.database.listen(topic, this.moveSoon);
		this.moveSoon();
		return () => {
			clearInterval(timer);
			stopListening();
		};
	}

	/** For an executor that has emitted and is about to close. */
	leaveToWorkers(): void {
		clearTimeout(this.#look?.timer);
		this.#link.database.notify(topic);
	}

	#lookLater(): void {
		const waited = performance.now() - this.#emittedAt;
		const delay = Math.ceil(Math.max(1, Math.min(waited / 2, 100)));
		const look = (): void => {
			this.#lookLater();
			this.moveSoon();
		};

		clearTimeout(this.#look?.timer);
		this.#look = waited < expectedWithin ? {timer: setTimeout(look, delay).unref(), delay} : undefined;
	}

	async #moveAll(): Promise<void> {
		const [newest] = await this.#link.database.read<Pick<OutboxRow, 'id'>>(statement(newestRowOf(this.#sql)));

		// After a batch has failed, its rows go one at a time, which finds the bad one.
		let suspects = 0;
		for (let isDone = newest === undefined; !isDone;) {
			const {taken, failure} = await this.#move(suspects > 0 ? 1 : batchSize);
			if (failure !== undefined && taken.length > 1) {
				suspects = taken.length;
				continue;
			}

			if (failure !== undefined) {
				await this.#setAside(taken[0]!, failure.error);
			}

			suspects--;
			isDone = taken.length === 0 || taken.at(-1)!.id >= newest!.id;
		}
	}

	async #move(limit: number): Promise<{taken: OutboxRow[]; failure?: {error: unknown}}> {
		const sql = this.#sql;
		const effects = new Effects();
		let taken: OutboxRow[] = [];
		try {
			const joinings = await this.#link.database.run('transaction', function* () {
				taken = yield* takeRows(sql, limit);
				return yield* makeJobs(sql, effects, taken);
			});
			const {logger} = this.#link.settings;
			for (const {record, joined, hasFailed, submittedIn} of joinings) {
				if (!warnOfJoining(logger, record, joined, submittedIn) && hasFailed) {
					warnOfJoiningFailed(logger, record);
				}
			}
		} catch (error) {
			if (taken.length > 0 && isBadRow(error)) {
				return {taken, failure: {error}};
			}

			throw error;
		}

		await this.#aftermath.settle(effects);
		return {taken};
	}

	async #setAside({id}: OutboxRow, error: unknown): Promise<void> {
		const {database, settings} = this.#link;
		const outbox = this.#sql.table('outbox');
		const text = `update ${outbox} set problem = $2 where id = $1 and problem is null returning id`;
		if ((await database.write(statement(text, id, escapeText(String(error))))).length > 0) {
			const message = `row ${id} of ${outbox} cannot be made into jobs. It stays there until its \`problem\` is set to null`;
			logError(settings.logger, message, error);
		}
	}

	/** What passes by itself is logged by the operations that wait for it. */
	readonly #report = (error: DatabaseError): void => {
		if (error.trouble === 'conflict') {
			this.moveSoon();
		} else if ((error.trouble === 'lasting' || isBadRow(error)) && !this.#link.untilClosed.aborted) {
			this.#link.problems.note(error.code, 'the events in the outbox cannot be made into jobs for now', error);
		}
	};
}
