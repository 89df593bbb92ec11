import {race, Scope, watch} from '../common/cancellation.js';
import {maxDelay} from '../common/arguments.js';
import {defer, noop, resolved} from '../common/promises.js';
import {
	callerPersistence,
	holderPersistence,
	type Persistence,
	type Refusal,
	startPersistence,
} from '../queue/link/persistence.js';
import {ProblemLog} from '../queue/link/problem-log.js';
import type {QueueSettings} from '../queue/options.js';
import type {CallerScope} from '../queue/store/producer-store.js';
import type {Reachable} from '../queue/store/reachable.js';
import {type Database, DatabaseError} from './database.js';
import {storedName} from './text.js';

/** Is told whether an earlier try may have run without an answer. */
export type Action<Result> = (mayHaveRun: boolean) => Promise<Result>;

type LinkSettings = Pick<QueueSettings, 'queue' | 'connectTimeout' | 'logger'>;

/** For how many milliseconds after the last try a database is taken to be away still. */
const outageMemory = 1000;

/** One side's link to one queue. It repeats operations through outages, and closes its database with itself. */
export class Link implements Reachable {
	readonly database: Database;
	readonly settings: LinkSettings;
	/** The queue's name as its tables have it, which is all that tells it from the others there. */
	readonly location: string;
	readonly problems: ProblemLog;
	/** Logs a refusal once, and never gives up. */
	readonly forever: Persistence = {goesOn: refusal => this.report(refusal)};
	/** Aborted when the link is closed. */
	readonly untilClosed = new Scope();
	readonly #side: 'worker' | 'executor';
	readonly #maxBackoff: number;
	#isAway = false;
	#failedAt = 0;
	#logsOutages = false;
	#lastProblem: string | undefined;
	#unanswered = 0;
	/** The last answer, or when the first of those who wait for one began. */
	#quietSince = 0;

	constructor(database: Database, settings: LinkSettings, side: 'worker' | 'executor', maxBackoff: number) {
		this.database = database;
		this.settings = settings;
		this.location = storedName(settings.queue);
		this.problems = new ProblemLog(settings.logger);
		this.#side = side;
		this.#maxBackoff = maxBackoff;
	}

	get system(): string {
		return this.database.product.toLowerCase();
	}

	/** Connections are opened on demand, so only a try can tell. An outage that nobody tries against may be over. */
	get isConnected(): boolean {
		const isKnown = this.#unanswered > 0 || performance.now() - this.#failedAt < outageMemory;
		return !(this.#isAway && isKnown) && !this.untilClosed.aborted;
	}

	get silence(): number {
		return this.#unanswered === 0 ? 0 : performance.now() - this.#quietSince;
	}

	unreachable(milliseconds?: number): Error {
		const {description, product, obstacle} = this.database;
		const problem = obstacle ?? this.#lastProblem ?? 'no answer';
		const waited = milliseconds === undefined ? '' : ` (waited ${milliseconds} ms)`;
		return Object.assign(new Error(`${description} is unreachable: ${problem}${waited}`), {
			code: product === 'SQLite' ? 'SQLITE_UNREACHABLE' : 'POSTGRES_UNREACHABLE',
		});
	}

	/** An executor's callers are told of an outage themselves. A worker has only its logger. */
	logOutages(): void {
		this.#logsOutages = true;
		if (this.#isAway) {
			this.#logOutage();
		}
	}

	report(refusal: Refusal): true {
		const message = `${this.database.product} refuses the ${this.#side}'s statements, and it keeps trying`;
		this.problems.note(refusal.code, message, refusal);
		return true;
	}

	/**
	Runs an action that is safe to repeat until the database has carried it out. It rejects with the scope's reason, with a
	`Refusal` that `goesOn` does not sit out, with an `invalid` error or one that is not the database's, or on closing.
	*/
	async repeat<Result>(action: Action<Result>, persistence: Persistence): Promise<Result> {
		let mayHaveRun = false;
		let refusedSince: number | undefined;
		if (this.#unanswered++ === 0) {
			this.#quietSince = performance.now();
		}

		try {
			for (let tries = 0; ; tries++) {
				for (let turn = this.#waitToSend(persistence); turn !== undefined; turn = this.#waitToSend(persistence)) {
					await turn;
				}

				let backoff = Math.min(10 * 2 ** tries, this.#maxBackoff);
				try {
					const result = await action(mayHaveRun);
					this.#noteAnswer();
					return result;
				} catch (error) {
					const failure = this.#note(error);
					mayHaveRun ||= failure.trouble === 'cut';
					if (failure.trouble === 'conflict') {
						backoff *= Math.random() / 4;
					} else if (failure.trouble === 'passing' || failure.trouble === 'lasting') {
						const refusal = this.#refusalOf(failure);
						refusedSince ??= performance.now();
						if (!persistence.goesOn(refusal, performance.now() - refusedSince)) {
							throw refusal;
						}
					}
				}

				await this.#sleep(backoff, persistence.scope);
			}
		} finally {
			this.#unanswered--;
		}
	}

	close(): Promise<void> {
		this.untilClosed.abort(new Error(`The connection to ${this.database.product} was closed`));
		return this.database.close();
	}

	/** Gives nothing if a try can be made now, and throws if it never will be. */
	#waitToSend({scope, waitForTurn}: Persistence): Promise<void> | undefined {
		const ended = scope?.aborted ? scope : this.untilClosed;
		if (ended.aborted) {
			throw ended.reason;
		}

		return waitForTurn?.();
	}

	/** Throws what no further try can help. */
	#note(error: unknown): DatabaseError {
		if (this.untilClosed.aborted) {
			throw this.untilClosed.reason;
		}

		if (!(error instanceof DatabaseError) || error.trouble === 'invalid') {
			throw error;
		}

		if (error.trouble === 'away' || error.trouble === 'cut') {
			this.#isAway = true;
			this.#failedAt = performance.now();
			this.#lastProblem = error.message;
			this.#logOutage();
		} else {
			this.#noteAnswer();
		}

		return error;
	}

	#noteAnswer(): void {
		this.#quietSince = performance.now();
		if (this.#isAway) {
			this.#isAway = false;
			this.#lastProblem = undefined;
			this.problems.end('outage');
		}
	}

	#logOutage(): void {
		if (this.#logsOutages) {
			const message = `the ${this.#side} cannot reach ${this.database.product}, and keeps trying`;
			this.problems.note('outage', message, this.unreachable(), Infinity);
		}
	}

	#refusalOf({message, code, trouble}: DatabaseError): Refusal {
		return Object.assign(new Error(`${this.database.description} refused: ${message}`), {
			code,
			isLasting: trouble === 'lasting',
		});
	}

	#sleep(milliseconds: number, scope: Scope | undefined): Promise<void> {
		return new Promise(resolve => {
			const end = (): void => {
				leaveScope();
				leaveLink();
				resolve();
			};

			let leaveScope = noop;
			const leaveLink = this.untilClosed.onAbort(end);
			leaveScope = watch({scope, timeout: milliseconds}, end);
		});
	}
}

/** The submitting side's link. It keeps the process alive only while an operation is under way. */
export class ProducerLink extends Link {
	#latestWrite = resolved;

	constructor(database: Database, settings: LinkSettings) {
		super(database, settings, 'executor', 250);
	}

	persistence(scope: CallerScope): Persistence {
		return callerPersistence(this, scope, this.settings.connectTimeout);
	}

	/** It comes after the writes that were asked for before it, although it may go by another connection. */
	async persist<Result>(scope: CallerScope, action: Action<Result>): Promise<Result> {
		await race(this.#latestWrite, {scope}, noop);
		return this.repeat(action, this.persistence(scope));
	}

	/** Later operations wait for this write until it has ended or is refused, as reading may still work then. */
	writeFirst<Result>(persistence: Persistence, write: (own: Persistence) => Promise<Result>): Promise<Result> {
		const {promise, resolve} = defer();
		const letPass = (): void => resolve();
		const goesOn: Persistence['goesOn'] = (refusal, milliseconds) => {
			letPass();
			return persistence.goesOn(refusal, milliseconds);
		};

		this.#latestWrite = promise;
		const writing = write({...persistence, goesOn});
		writing.then(letPass, letPass);
		return writing;
	}
}

/** A worker's link. It keeps the process alive until it is closed. */
export class WorkerLink extends Link {
	readonly untilRetired = new Scope();
	/** For what a worker does only while it takes jobs. */
	readonly whileTaking: Persistence = {...this.forever, scope: this.untilRetired};
	readonly whileHolding: Persistence;
	readonly #keepAlive = setInterval(noop, maxDelay);

	constructor(database: Database, settings: LinkSettings) {
		super(database, settings, 'worker', 1000);
		this.whileHolding = holderPersistence(this, this.untilRetired, settings.connectTimeout);
	}

	/** Resolves when `tryOut` has worked, or has not for `connectTimeout` and goes on. Rejects if no retry can help. */
	async start(tryOut: Action<unknown>): Promise<void> {
		const outcome = this.repeat(tryOut, startPersistence(this, this.untilRetired)).then(noop, (error: Error) => error);
		const refusal = await race(outcome, {timeout: this.settings.connectTimeout}, noop).catch(noop);
		if (refusal) {
			throw refusal;
		}

		this.logOutages();
	}

	/** Gives `undefined` where it had to stop: the worker is closing, or no further try can help, which is logged. */
	persist<Result>(action: Action<Result>, persistence: Persistence): Promise<Result | undefined> {
		return this.unlessStopped(this.repeat(action, persistence));
	}

	/** The same for an operation that is being repeated already. */
	async unlessStopped<Result>(operation: Promise<Result>): Promise<Result | undefined> {
		try {
			return await operation;
		} catch (error) {
			if (error instanceof Error && !this.untilClosed.aborted && !('isLasting' in error)) {
				this.problems.note(error.name, 'the worker met a problem', error);
			}

			return undefined;
		}
	}

	override close(): Promise<void> {
		this.untilRetired.abort(undefined);
		clearInterval(this.#keepAlive);
		return super.close();
	}
}
