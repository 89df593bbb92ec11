import type {Redis} from 'ioredis';
import {noop} from '../common/promises.js';
import {type Address, createSentinelClients} from './address.js';

/** The longest that commands are held for a failover that never ends. */
const failoverTime = 10_000;

/** The longest that they are held for Sentinels that are late to announce the new master. */
const announcingTime = 2500;

export type FailoverListener = {
	/** Nothing more may be sent. */
	hold(): void;
	/** The master is another one. */
	reconnect(): void;
	resume(): void;
};

/**
A master goes on accepting writes for seconds after its replica was promoted, and they are all lost.
The Sentinels announce a failover before they promote, so nothing is sent from then until each of them names the new master.
*/
export class FailoverWatch {
	readonly #sentinels: Redis[];
	readonly #listener: FailoverListener;
	/** During a failover, the Sentinels that have yet to announce the new master. */
	#behind: Set<Redis> | undefined;
	#timer: ReturnType<typeof setTimeout> | undefined;

	constructor(address: Address, listener: FailoverListener) {
		this.#listener = listener;
		this.#sentinels = createSentinelClients(address);
		for (const sentinel of this.#sentinels) {
			sentinel.psubscribe('+try-failover', '+switch-master', '-failover-abort-*').catch(noop);
			sentinel.on('pmessage', (pattern: string, channel: string, message: string) => {
				if (message.split(' ')[channel === '+switch-master' ? 0 : 1] === address.options.name) {
					this.#hear(sentinel, channel);
				}
			});
		}
	}

	close(): void {
		clearTimeout(this.#timer);
		for (const sentinel of this.#sentinels) {
			sentinel.disconnect();
		}
	}

	#hear(sentinel: Redis, channel: string): void {
		if (channel === '+try-failover') {
			this.#hold(failoverTime);
		} else if (channel === '+switch-master') {
			const behind = this.#hold(announcingTime);
			behind.delete(sentinel);
			this.#listener.reconnect();
			if (behind.size === 0) {
				this.#resume();
			}
		} else {
			this.#resume();
		}
	}

	#hold(milliseconds: number): Set<Redis> {
		clearTimeout(this.#timer);
		this.#timer = setTimeout(this.#resume, milliseconds);
		this.#listener.hold();
		this.#behind ??= new Set(this.#sentinels.filter(({status}) => status === 'ready'));
		return this.#behind;
	}

	readonly #resume = (): void => {
		clearTimeout(this.#timer);
		this.#behind = undefined;
		this.#listener.resume();
	};
}
