import {sleep} from '../../common/cancellation.js';
import type {RateKeeper, RateWait} from '../../executor/running/waiting.js';
import {digestOf} from '../format/records.js';
import type {Booking} from '../rates/rate-state.js';
import {SharedRates} from '../rates/shared-rates.js';
import {DurableWaits} from './durable-waits.js';
import {JobJournal} from './job-journal.js';

/** A shorter wait for a rate is not worth leaving the worker for. */
const shortestParkedWait = 250;

/** Work that cannot leave its worker asks this often whether its turn has moved, as nothing wakes it. */
const longestNap = 5000;

/** Has one job's steps wait for their rates. */
export class JobRates implements RateKeeper {
	readonly #rates: SharedRates;
	readonly #journal: JobJournal;
	/** There unless the job is only repeating undos. */
	readonly #waits: DurableWaits | undefined;

	constructor(rates: SharedRates, journal: JobJournal, waits: DurableWaits | undefined) {
		this.#rates = rates;
		this.#journal = journal;
		this.#waits = waits;
	}

	async whenAllowed<Result>({limit, wait, canResume}: RateWait, start: () => Promise<Result>): Promise<Result> {
		const key = digestOf(limit.key);
		const earlier = this.#journal.recallWait(wait)?.rate;
		let turn: Booking | undefined = earlier?.key === key ? earlier : undefined;
		for (;;) {
			const permission = await this.#rates.ask(key, limit, turn, wait.owner);
			if (permission.use !== undefined) {
				if (permission.use()) {
					return start();
				}

				continue;
			}

			({turn} = permission);
			if (canResume && this.#waits !== undefined && permission.wait >= shortestParkedWait) {
				const until = Date.now() + permission.wait;
				await this.#waits.waitForTurn({...wait, until: () => until}, {key, ...turn});
			} else {
				await sleep(Math.min(permission.wait, longestNap), wait.owner);
			}
		}
	}
}
