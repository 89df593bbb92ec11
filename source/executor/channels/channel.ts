import {aFunction, checkOptions} from '../../common/arguments.js';
import {markAsOurs} from '../../common/copies.js';
import {logError, type Logger, logWarning} from '../../common/logger.js';
import {warnOfUnknownOptions} from '../../common/near-miss.js';
import {isolate, resolved} from '../../common/promises.js';

/** An event on its way between buses. */
export type Letter = {
	/** The same wherever the event is passed on, by which a bus knows one that it has had. */
	readonly id: string;
	/** The buses that it has come by, which never get it back. Its sender is the last. */
	readonly way: readonly string[];
	readonly event: string;
	readonly data: unknown;
};

/** One bus's ear on a channel. */
export type ChannelListener = {
	/** Its `data` may be made only when it is read, which may throw. */
	hear(letter: Letter): void;
	/** Something came that could not be read. */
	fail(error: unknown): void;
};

/** What carries the letters of a channel. */
export type Medium = {
	/** As in `channel "live"`. */
	readonly title: string;
	/** The same for all channels of this process that lead to the same buses. */
	readonly place: object;
	/** Whether it reaches all processes of a queue. */
	readonly isShared: boolean;
	/** Throws if the letter cannot travel. */
	send(letter: Letter): void;
	/** Gives the function that stops it. */
	listen(listener: ChannelListener): () => void;
	close(): Promise<void>;
};

/** Options of a channel. */
export type ChannelOptions = {
	/** Called when events may have been missed: after an outage, or when this process could not keep up. Clear your caches here. */
	readonly onGap?: (() => unknown) | undefined;
};

/** @internal */
export const mediumKey = Symbol('medium');

/** @internal */
export const gapKey = Symbol('gap');

/** An end for `pipe` and `from` that leads to other buses. `executor.channel()` and `channel()` make one. */
export class Channel {
	/** Tells the types that this is a channel. It has no value. */
	declare readonly '~channel': true;
	/** @internal */
	readonly [mediumKey]: Medium;
	readonly #onGap: ChannelOptions['onGap'];
	#isGapDue = false;

	static {
		markAsOurs(this.prototype);
	}

	/** @internal */
	constructor(medium: Medium, {onGap}: ChannelOptions) {
		this[mediumKey] = medium;
		this.#onGap = onGap;
	}

	/**
	Vue leaves an object with a tag unwrapped. Behind its Proxy the private fields would be out of reach.

	@internal
	*/
	get [Symbol.toStringTag](): string {
		return 'Channel';
	}

	/** Sends what is on its way, and then neither sends nor hears. It leaves a port open. Closing an executor closes its channels. */
	close(): Promise<void> {
		return this[mediumKey].close();
	}

	/**
	Tells of missed events, once for all that are missed in this tick. Without an `onGap` the logger gets a warning.

	@internal
	*/
	[gapKey](logger: Logger, reason: string): void {
		if (this.#isGapDue) {
			return;
		}

		const {title} = this[mediumKey];
		this.#isGapDue = true;
		void resolved.then(() => {
			this.#isGapDue = false;
			if (this.#onGap === undefined) {
				logWarning(logger, `${title} may have missed events, as ${reason}. Give it an \`onGap\` to act on that.`);
			} else {
				void isolate(this.#onGap, error => logError(logger, `the onGap of ${title} failed`, error));
			}
		});
	}
}

const optionNames = new Set(['onGap']);

/** @internal */
export function checkChannelOptions(options: ChannelOptions, logger: Logger): void {
	checkOptions(options, {onGap: aFunction});
	warnOfUnknownOptions(logger, 'channel', options, optionNames, () => 'a channel');
}

/** @internal */
export const closedChannelError = (): Error => new Error('The channel was closed');
