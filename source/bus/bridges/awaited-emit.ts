import {quote} from '../../common/arguments.js';
import {logError, type Logger} from '../../common/logger.js';
import type {Outcome} from '../../core/types/run.js';

/** One call of an EventEmitter2's `emitAsync`, and the runs that it started. */
export class AwaitedEmit {
	/** The results that no listener has returned, so that the emitter does not wait for them by itself. */
	readonly #tapped: Array<Promise<unknown>> = [];

	/**
	Makes the call wait for a run, and gives the promise for that run's result. A failure is logged, as the emitter's
	callers need not expect one.
	*/
	join(outcome: Promise<Outcome>, logger: Logger, isListened: boolean): Promise<unknown> {
		const result = outcome.then(({status, event, result, error}) => {
			if (status === 'failed') {
				logError(logger, `event ${quote(event)} from the eventEmitter's emitAsync failed`, error);
			}

			return status === 'failed' || status === 'aborted' ? undefined : (result as unknown);
		});

		if (!isListened) {
			this.#tapped.push(result);
		}

		return result;
	}

	/** Makes the call. It gives the results of the runs and of the other listeners. */
	around(emitAsync: () => unknown): unknown {
		const listened = emitAsync();
		return this.#tapped.length === 0
			? listened
			: Promise.all([Promise.all(this.#tapped), listened]).then(
					lists => lists.filter(list => Array.isArray(list)).flat() as unknown[],
				);
	}
}
