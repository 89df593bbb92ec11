import {race, type Scope} from '../../common/cancellation.js';
import {noop} from '../../common/promises.js';
import {TimeoutError} from '../../errors/timeout-error.js';
import type {Reachable} from '../store/reachable.js';
import type {Persistence} from './persistence.js';

/** For what a worker cannot start without. Rejects if the store refuses, or is away for twice `connectTimeout`. */
export async function withinStart(
	store: Pick<Reachable, 'unreachable'>,
	untilRetired: Scope,
	connectTimeout: number,
	persist: (persistence: Persistence) => Promise<unknown>,
): Promise<void> {
	const timeout = 2 * connectTimeout;
	const persisting = persist({
		scope: untilRetired,
		goesOn: ({isLasting}, milliseconds) => !isLasting && milliseconds < connectTimeout,
	});
	try {
		await race(persisting, {timeout}, noop);
	} catch (error) {
		throw error instanceof TimeoutError ? store.unreachable(timeout) : error;
	}
}
