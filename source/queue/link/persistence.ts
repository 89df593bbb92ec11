import type {Scope} from '../../common/cancellation.js';
import type {CallerScope} from '../store/producer-store.js';

export type Persistence = {
	/** Ends the tries with its reason. A command that was sent is still waited for. */
	readonly scope?: Scope | undefined;
	/** Whether to try again, after being refused for this long. */
	goesOn(refusal: Refusal, milliseconds: number): boolean;
	/** Asked before each try. Gives nothing if that may be made now, and otherwise when to ask again. */
	readonly waitForTurn?: () => Promise<void> | undefined;
};

/** It has no `cause`, since a driver's error carries the failed command, which may be a password or a payload. */
export type Refusal = Error & {readonly code: string; readonly isLasting: boolean};

/** Logs a refusal, once for as long as it lasts. */
export type Reporter = {report(refusal: Refusal): true};

/** A caller sits out a refusal that may pass, such as a failover, for as long as it would a store that is away. */
export function callerPersistence(link: Reporter, scope: CallerScope, connectTimeout: number): Persistence {
	return {
		scope,
		goesOn: (refusal, milliseconds) =>
			(!refusal.isLasting && milliseconds < connectTimeout) || (scope.insists?.() === true && link.report(refusal)),
	};
}

/** For the jobs in hand, which a retired worker gives up after `connectTimeout`. */
export function holderPersistence(link: Reporter, untilRetired: Scope, connectTimeout: number): Persistence {
	return {
		goesOn: (refusal, milliseconds) =>
			link.report(refusal) && !(untilRetired.aborted && milliseconds >= connectTimeout),
	};
}

/** For a worker's start, which a refusal ends if no retry can help. */
export function startPersistence(link: Reporter, untilRetired: Scope): Persistence {
	return {scope: untilRetired, goesOn: refusal => !refusal.isLasting && link.report(refusal)};
}
