import {quote} from '../../common/arguments.js';
import {watch} from '../../common/cancellation.js';
import {logError} from '../../common/logger.js';
import {wasRead} from '../../common/owned-promise.js';
import {noop} from '../../common/promises.js';
import {atTime} from '../../common/time.js';
import type {Execution} from '../../executor/running/execution.js';
import type {Received, Wait, WaitKeeper} from '../../executor/running/waiting.js';
import {decode} from '../format/codec.js';
import type {WaitRecord} from '../format/records.js';
import type {JobJournal} from './job-journal.js';

/** A shorter delay before an attempt is not worth leaving the worker for. */
const shortestStoredDelay = 1000;

/** How often a `receive` looks for its message while other lanes keep the job on its worker. */
const lookInterval = 100;

export type WaitsHost = {
	receive(path: string, name: string): Promise<string | undefined>;
	/** Resolves to whether the job has left this worker. */
	park(waits: readonly WaitRecord[]): Promise<boolean>;
};

type Nap = {readonly record: WaitRecord; callOff(): void; end(): void};

/**
Where a job's lanes wait. When all of them do, the job leaves its worker, and they are dropped as they are:
nothing is aborted, logged or undone, and the worker that takes the job next replays its checkpoints up to the same waits.
*/
export class JobWaits implements WaitKeeper {
	readonly #host: WaitsHost;
	readonly #journal: JobJournal;
	readonly #execution: Execution;
	#naps: Set<Nap> | undefined;
	#isParking = false;
	/** Nested Work and child runs: how many are under way, and the errors of those that have failed. */
	#started = 0;
	#failed: Map<Promise<unknown>, unknown> | undefined;

	constructor(host: WaitsHost, journal: JobJournal, execution: Execution) {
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
		for (;;) {
			const message =
				wait.kind === 'receive' && !wait.owner.aborted ? await this.#host.receive(wait.path, wait.name) : undefined;
			if (message !== undefined) {
				return {message: decode(message)};
			}

			if (Date.now() >= (record.until ?? Infinity) && !wait.owner.aborted) {
				return undefined;
			}

			await this.#nap(wait, record);
		}
	}

	review(): void {
		if (!this.#naps?.size || this.#isParking || this.#started > 0 || !this.#execution.isIdle) {
			return;
		}

		const naps = [...this.#naps];
		const unsaved = this.#journal.findUnsaved(this.#execution.ledger.outstanding);
		const step = naps.find(({record}) => record.kind !== 'delay')?.record.name;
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

	#nap({kind, owner, setWaiting}: Wait, record: WaitRecord): Promise<void> {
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

			const nap = {
				record,
				end,
				callOff: atTime(
					Math.min(record.until ?? Infinity, kind === 'receive' ? Date.now() + lookInterval : Infinity),
					end,
				),
			};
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
			const {logger, submission} = this.#execution;
			for (const [, error] of [...(this.#failed ?? [])].filter(([started]) => !wasRead(started))) {
				logError(
					logger,
					submission.place('Work or a child run that a step started failed, and nobody awaited it'),
					error,
				);
			}
		} else {
			this.#isParking = false;
			for (const nap of naps) {
				nap.end();
			}
		}
	}
}
