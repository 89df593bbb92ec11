import {quote} from '../../common/arguments.js';
import {watch} from '../../common/cancellation.js';
import {logError} from '../../common/logger.js';
import {wasRead} from '../../common/owned-promise.js';
import {noop} from '../../common/promises.js';
import {atTime} from '../../common/time.js';
import type {Execution} from '../../executor/running/execution.js';
import type {Received, Wait, WaitKeeper} from '../../executor/running/waiting.js';
import {MissingClassError} from '../format/class-table.js';
import type {WaitRecord} from '../format/records.js';
import type {JobJournal} from './job-journal.js';

/** A shorter delay before an attempt is not worth leaving the worker for. */
const shortestStoredDelay = 1000;

/** How often a `receive` looks for its message while other lanes keep the job on its worker. */
const lookInterval = 100;

/** The longest that a job stays on its worker for the following message of a burst. */
const burstGap = 200;

/** Every so many messages, a job stays to see whether they come in a burst. */
const burstTrial = 16;

export type WaitsHost = {
	readonly isWorkerClosing: boolean;
	receive(path: string, name: string): Promise<string | undefined>;
	/** Resolves to whether the job has left this worker. */
	park(waits: readonly WaitRecord[]): Promise<boolean>;
};

/** One lane's wait, until its time is up or it next looks for its message. */
type Nap = {
	readonly record: WaitRecord;
	/** Whether it keeps the job on this worker. */
	readonly stays: boolean;
	callOff(): void;
	end(): void;
};

/**
Where a job's lanes wait. When all of them do, the job leaves its worker, and they are dropped as they are: nothing is
aborted, logged or undone, and the worker that takes the job next replays its checkpoints up to the same waits.
*/
export class DurableWaits implements WaitKeeper {
	readonly #host: WaitsHost;
	readonly #journal: JobJournal;
	readonly #execution: Execution;
	/** How many messages the job has received on earlier workers, and on this one. */
	readonly #readBefore: number;
	#readHere = 0;
	#naps: Set<Nap> | undefined;
	#isParking = false;
	/** Nested Work and child runs: how many are under way, and the errors of those that have failed. */
	#started = 0;
	#failed: Map<Promise<unknown>, unknown> | undefined;

	constructor(host: WaitsHost, journal: JobJournal, execution: Execution, messagesRead: number) {
		this.#readBefore = messagesRead;
		this.#host = host;
		this.#journal = journal;
		this.#execution = execution;
	}

	takesDelay(path: string, attempt: number, milliseconds: number): boolean {
		return (
			milliseconds >= shortestStoredDelay || this.#journal.recallWait({kind: 'delay', path, attempt}) !== undefined
		);
	}

	stayFor(started: Promise<unknown>): void {
		const end = (): void => {
			this.#started--;
			this.review();
		};

		// Its own `then` would count as awaiting it.
		this.#started++;
		void Promise.prototype.then.call(started, end, (error: unknown) => {
			(this.#failed ??= new Map()).set(started, error);
			end();
		});
	}

	async wait(wait: Wait): Promise<Received | undefined> {
		const record = this.#journal.recallWait(wait) ?? (await this.#journal.saveWait(wait));
		const receives = wait.kind === 'receive';
		const start = performance.now();
		for (;;) {
			const message = receives && !wait.owner.aborted ? await this.#host.receive(wait.path, wait.name) : undefined;
			if (message !== undefined) {
				this.#readHere++;
				return {message: this.#decode(message, wait.name)};
			}

			if (Date.now() >= (record.until ?? Infinity) && !wait.owner.aborted) {
				return undefined;
			}

			const waited = performance.now() - start;
			const stays = receives && waited < burstGap && this.#expectsBurst;
			const pause = stays ? Math.max(waited / 2, 1) : lookInterval;
			await this.#nap(wait, record, receives ? Date.now() + pause : Infinity, stays);
		}
	}

	/** Ends at its time, or with the job leaving this worker. Whoever wakes the job asks the rate again. */
	async waitForTurn(wait: Wait, rate: WaitRecord['rate']): Promise<void> {
		await this.#nap(wait, await this.#journal.saveWait(wait, rate), Infinity, false);
	}

	review(): void {
		if (!this.#naps?.size || this.#isParking || this.#started > 0 || !this.#execution.isIdle) {
			return;
		}

		const naps = [...this.#naps];
		if (naps.some(({stays}) => stays)) {
			return;
		}

		const unsaved = this.#journal.findUnsaved(this.#execution.ledger.outstanding);
		const step = naps.find(({record}) => record.kind === 'sleep' || record.kind === 'receive')?.record.name;
		if (unsaved === undefined) {
			void this.#park(naps);
		} else if (step !== undefined) {
			this.#journal.failedStep = step;
			this.#execution.cancel(
				new TypeError(
					`Step ${quote(step)} cannot wait on a queue, as no other worker could go on from there: ${unsaved}`,
				),
			);
		}
	}

	/**
	Waking a job costs as much as it has checkpoints, so to wake it for each of many messages would cost their square.
	In a burst it stays instead, until it has doubled its count of messages. Then other jobs get their turn at its slot.
	*/
	get #expectsBurst(): boolean {
		const here = this.#readHere;
		const total = this.#readBefore + here;
		if (here === 0 || total < burstTrial || this.#host.isWorkerClosing) {
			return false;
		}

		return here === 1 ? total % burstTrial === 0 : here <= this.#readBefore;
	}

	/** A worker that lacks a class fails the job without undoing it, so that a retry goes on with this same message. */
	#decode(message: string, step: string): unknown {
		try {
			return this.#journal.codec.decode(message);
		} catch (error) {
			if (error instanceof MissingClassError && !this.#execution.aborted) {
				this.#journal.failedStep = step;
				this.#execution.cancel(error, false);
			}

			throw error;
		}
	}

	#nap({owner, setWaiting}: Wait, record: WaitRecord, nextLook: number, stays: boolean): Promise<void> {
		return new Promise((resolve, reject) => {
			let release = noop;
			const stop = (): void => {
				nap.callOff();
				release();
				setWaiting(false);
				this.#naps!.delete(nap);
			};

			const end = (): void => {
				stop();
				resolve();
			};

			const nap = {record, stays, end, callOff: atTime(Math.min(record.until ?? Infinity, nextLook), end)};
			(this.#naps ??= new Set()).add(nap);
			setWaiting(true);
			release = watch({scope: owner}, reason => {
				stop();
				reject(reason);
			});
			this.review();
		});
	}

	async #park(naps: readonly Nap[]): Promise<void> {
		this.#isParking = true;
		for (const nap of naps) {
			nap.callOff();
		}

		if (await this.#host.park(naps.map(({record}) => record))) {
			this.#logUnawaitedFailures();
			return;
		}

		this.#isParking = false;
		for (const nap of naps) {
			nap.end();
		}
	}

	/** The execution is dropped as it is, and would never get to log them. */
	#logUnawaitedFailures(): void {
		const {logger, submission} = this.#execution;
		for (const [started, error] of this.#failed ?? []) {
			if (!wasRead(started)) {
				const what = 'Work or a child run that a step started failed, and nobody awaited it';
				logError(logger, submission.place(what), error);
			}
		}
	}
}
