import {Scope, sleep} from '../../common/cancellation.js';
import {type Logger, logError} from '../../common/logger.js';
import {noop} from '../../common/promises.js';
import type {Lease} from '../store/lease.js';

/**
The pauses before each look. Together they outlast the second that a caller may take when it has missed the event.
*/
const pauses = [10, 40, 150, 300, 500, 1000];

/**
Logs a job's failure unless a caller fetches it. That one was waiting proves nothing: it may have died or closed since.
*/
export class UnheardFailures {
	readonly #logger: Logger;
	readonly #patience = new Scope();
	readonly #pending = new Set<Promise<void>>();

	constructor(logger: Logger) {
		this.#logger = logger;
	}

	/** @param isAwaited Whether any caller has ever waited for the job. */
	add(lease: Lease, isAwaited: boolean, message: string, error: unknown): void {
		const pending = this.#isHeard(lease, isAwaited).then(isHeard => {
			this.#pending.delete(pending);
			if (!isHeard) {
				logError(this.#logger, message, error);
			}
		});
		this.#pending.add(pending);
	}

	/** Resolves when each failure so far has been heard or logged. */
	async settled(): Promise<void> {
		await Promise.all(this.#pending);
	}

	/** Waits for no caller any more. */
	hurry(): void {
		this.#patience.abort(undefined);
	}

	async #isHeard(lease: Lease, isAwaited: boolean): Promise<boolean> {
		if (!isAwaited) {
			return false;
		}

		for (const pause of pauses) {
			await sleep(pause, this.#patience).catch(noop);
			if (await lease.wasHeard()) {
				return true;
			}
		}

		return false;
	}
}
