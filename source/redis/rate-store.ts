import {maxTime} from '../common/time.js';
import type {RateStore, StoredRate} from '../queue/store/rates.js';
import {WorkerLink} from './worker-link.js';

type Reply = [now: number, version: string | null, state: string | null];

export class RedisRateStore implements RateStore {
	readonly #link: WorkerLink;

	constructor(link: WorkerLink) {
		this.#link = link;
	}

	async swap(
		key: string,
		expected: string | undefined,
		next: StoredRate,
		lifetime: number,
	): ReturnType<RateStore['swap']> {
		const link = this.#link;
		const change = next === undefined ? [] : [next.version, next.state, Math.min(lifetime, maxTime)];
		const reply = await link.persist(
			() => link.script<Reply>('swapRate', [], key, expected ?? '', ...change),
			link.whileHolding,
		);
		if (reply === undefined) {
			return undefined;
		}

		const [now, version, state] = reply;
		return {now, stored: version ? {version, state: state!} : undefined};
	}

	async wakeWaiters(plan: string): Promise<void> {
		const link = this.#link;
		let cursor = '0';
		do {
			cursor =
				(await link.persist(() => link.script<string>('wakeRateWaiters', [], plan, cursor), link.whileTaking)) ?? '0';
		} while (cursor !== '0');
	}
}
