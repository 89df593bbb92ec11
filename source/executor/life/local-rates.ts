import {maxDelay} from '../../common/arguments.js';
import {race, sleep} from '../../common/cancellation.js';
import {noop} from '../../common/promises.js';
import {Gate} from '../admission/gate.js';
import type {RateLimit} from '../definition/rate.js';
import type {RateKeeper, RateWait} from '../running/waiting.js';

/** The latest starts of one rate, and those who wait for it. */
class RateLine {
	readonly #gates = new Map<string, Gate>();
	/** Steps that share a key may differ in their limits, so the starts are kept for the widest. */
	cap = 0;
	interval = 0;
	#starts: number[] = [];

	/** From then on it limits nothing. */
	get idleAt(): number {
		return [...this.#gates.values()].some(({taken}) => taken > 0)
			? Date.now() + this.interval
			: (this.#starts.at(-1) ?? 0) + this.interval;
	}

	/** Only the first in line waits for a time, so one that gives up leaves no gap. Each limit has a line of its own. */
	gateFor({cap, interval}: RateLimit): Gate {
		const name = `${cap}/${interval}`;
		const gate = this.#gates.get(name) ?? new Gate({concurrency: 1});
		this.#gates.set(name, gate);
		return gate;
	}

	timeUntilRoom({cap, interval}: RateLimit): number {
		this.cap = Math.max(this.cap, cap);
		this.interval = Math.max(this.interval, interval);
		return (this.#starts.at(-cap) ?? -Infinity) + interval - Date.now();
	}

	noteStart(): void {
		if (this.#starts.push(Date.now()) > 2 * this.cap) {
			this.#starts = this.#starts.slice(-this.cap);
		}
	}
}

/** The rates of one `Executor`. Attempts start in the order that they came, and keep their slots while they wait. */
export class LocalRates implements RateKeeper {
	readonly #lines = new Map<string, RateLine>();

	async whenAllowed<Result>({limit, wait: {owner}}: RateWait, start: () => Promise<Result>): Promise<Result> {
		const line = this.#lines.get(limit.key) ?? this.#open(limit);
		const gate = line.gateFor(limit);
		const ticket = gate.join();
		try {
			await race(new Promise<void>(resolve => gate.whenAdmitted(ticket, resolve)), {scope: owner}, noop);
			for (let left = line.timeUntilRoom(limit); left > 0; left = line.timeUntilRoom(limit)) {
				await sleep(Math.min(left, maxDelay), owner);
			}

			const started = start();
			line.noteStart();
			return started;
		} finally {
			gate.leave(ticket);
		}
	}

	#open({key, interval}: RateLimit): RateLine {
		const line = new RateLine();
		this.#lines.set(key, line);
		this.#forgetWhenIdle(key, interval);
		return line;
	}

	#forgetWhenIdle(key: string, delay: number): void {
		const timer = setTimeout(
			() => {
				const left = this.#lines.get(key)!.idleAt - Date.now();
				if (left > 0) {
					this.#forgetWhenIdle(key, left);
				} else {
					this.#lines.delete(key);
				}
			},
			Math.min(delay, maxDelay),
		);
		(timer as {unref?(): unknown}).unref?.();
	}
}
