import {quote} from '../../common/arguments.js';
import {logError, type Logger} from '../../common/logger.js';
import {noop} from '../../common/promises.js';
import type {Outcome} from '../../core/types/handlers.js';

type StartedRun = {
	readonly outcome: Promise<Outcome>;
	readonly result: Promise<unknown>;
	readonly logger: Logger;
	/** Whether a listener returned its result, so that the emitter waits for it by itself. */
	readonly isListened: boolean;
};

/** One call of an EventEmitter2's `emitAsync`, and the runs that it started. */
export class AwaitedEmit {
	readonly #runs: StartedRun[] = [];
	readonly #abortReasons = new Set<unknown>();

	/** Makes the call wait for a run, and gives the promise for that run's result. */
	join(outcome: Promise<Outcome>, logger: Logger, isListened: boolean): Promise<unknown> {
		const result = outcome.then(({status, result, error}) => {
			if (status === 'aborted') {
				this.#abortReasons.add(error);
			} else if (status !== 'failed') {
				return result as unknown;
			}

			throw error;
		});

		result.catch(noop);
		this.#runs.push({outcome, result, logger, isListened});
		return result;
	}

	/** Makes the call. It gives the results of the runs and of the other listeners, or the first failure. */
	around(emitAsync: () => unknown): unknown {
		let listened: unknown;
		try {
			listened = emitAsync();
		} catch (error) {
			this.#logAllBut(error);
			throw error;
		}

		if (this.#runs.length === 0) {
			return listened;
		}

		const tapped = Promise.all(this.#runs.filter(({isListened}) => !isListened).map(({result}) => result));
		const results: Promise<unknown[]> = Promise.all([tapped, listened]).then(lists => lists.filter(list => Array.isArray(list)).flat() as unknown[], (error: unknown) => {
			// What an abort rejects is never an unhandled rejection.
			if (this.#abortReasons.has(error)) {
				results.catch(noop);
			}

			this.#logAllBut(error);
			throw error;
		});

		return results;
	}

	/** The caller gets only one error, and no other may disappear. */
	#logAllBut(delivered: unknown): void {
		for (const {outcome, logger} of this.#runs) {
			void outcome.then(({status, event, error}) => {
				if (status === 'failed' && !Object.is(error, delivered)) {
					logError(logger, `event ${quote(event)} failed after the eventEmitter's emitAsync had failed`, error);
				}
			});
		}
	}
}
