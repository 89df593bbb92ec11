import {quote} from '../../common/arguments.js';
import {type Logger, logWarning} from '../../common/logger.js';
import type {Failure, Owner} from '../../common/owner.js';
import type {RateLimit} from '../definition/rate.js';

/** The most messages that a submission keeps before it has received them. */
export const maxUnread = 1000;

/**
@param subject Names the submission or the job that has ended.
@param names Those that it had an unread message of.
*/
export function warnOfUnread(logger: Logger, subject: string, names: readonly string[]): void {
	if (names.length > 0) {
		logWarning(logger, `${subject} ended with unread messages: ${names.slice(0, 10).map(quote).join(', ')}`);
	}
}

/** Wrapped, since a message may be `undefined`, or have a `then`. */
export type Received = {readonly message: unknown};

/** One attempt of a `sleep` or a `receive`, or the `initialDelay`, the `retryDelay` or the `rate` before an attempt of any step. */
export type Wait = {
	readonly kind: 'sleep' | 'receive' | 'delay' | 'rate';
	/** Of the step, and of the message that it receives. */
	readonly name: string;
	readonly path: string;
	readonly attempt: number;
	/**
	When it ends without a message, in milliseconds since 1970, if it begins now. One that began in an earlier process
	keeps its time.
	*/
	readonly until: () => number;
	/** Of a `retryDelay`: the failure that the attempt is to take up. */
	readonly failure?: Failure | undefined;
	/** When this is aborted, the wait rejects. */
	readonly owner: Owner;
	/**
	To be told at the very moment that it begins to wait and that it may go on, so that `Execution#isIdle` is never wrong.
	*/
	readonly setWaiting: (isWaiting: boolean) => void;
};

/** Where a submission waits: in memory, or in a store. */
export type WaitKeeper = {
	/** Gives the message, or nothing when the time is up. */
	wait(wait: Wait): Promise<Received | undefined>;
	/** A lane has ended or branches have started, so all that is left may be waiting. */
	review(): void;
	/**
	There if the submission may leave this process. It must not before nested Work or a child run has ended, which a step
	need not await.
	*/
	stayFor?(started: Promise<unknown>): void;
	/**
	There if it takes the delays before attempts too. Says whether this one, which an earlier process may have begun, is
	for it.
	*/
	takesDelay?(path: string, attempt: number, milliseconds: number): boolean;
};

/** One attempt's wait for its step's `rate`. */
export type RateWait = {
	readonly limit: RateLimit;
	/** Its `until` is for the keeper to set. */
	readonly wait: Omit<Wait, 'until'>;
	/** Whether its submission may leave this process meanwhile. */
	readonly canResume: boolean;
};

/** Where the starts of each rate are counted: in memory, or in a store. */
export type RateKeeper = {
	/** Calls `start` at a moment at which the rate allows it. Rejects if the wait's owner is aborted before that. */
	whenAllowed<Result>(wait: RateWait, start: () => Promise<Result>): Promise<Result>;
};
