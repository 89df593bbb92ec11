import {setImmediate as nextTurn, setTimeout as pause} from 'node:timers/promises';
import {race, Scope} from '../../common/cancellation.js';
import {generateId} from '../../common/ids.js';
import {noop} from '../../common/promises.js';
import type {RateLimit} from '../../executor/definition/rate.js';
import {digestOf} from '../format/records.js';
import type {RateStore, StoredRate} from '../store/rates.js';
import {type Booking, type RateAnswer, RateState} from './rate-state.js';

/** An answer in the terms of this process. */
export type Permission =
	| {
			/** Says whether the attempt may still start at this very moment. If not, the start is given back. */
			readonly use: () => boolean;
	  }
	| {readonly use?: undefined; readonly wait: number; readonly turn: Booking};

type Question = {
	readonly limit: RateLimit;
	readonly turn: Booking | undefined;
	readonly scope: Scope;
	readonly answer: (permission: Permission) => void;
};

/** What nobody waits for. It is dropped if the store has nothing for the rate. */
type Change = (state: RateState) => void;

/** What was last heard of a rate. `now` is the store's time at some moment between `askedAt` and `heardAt`. */
type Reading = {readonly stored: StoredRate; readonly now: number; readonly askedAt: number; readonly heardAt: number};

/** After this many milliseconds a reading is no guide to the store's time, and is forgotten. */
const readingLife = 2000;

const parkingTime = 1000;

/** The least that an answer is expected to take, in milliseconds. */
const leastLag = 5;

/** One worker's questions about one rate. Those that come while a swap is under way share the next one. */
class SharedRate {
	readonly #key: string;
	readonly #store: RateStore;
	readonly #forget: () => void;
	#questions: Question[] = [];
	#changes: Change[] = [];
	#reading: Reading | undefined;
	/** It grows when an answer comes too late for its start, and shrinks again. */
	#lag = leastLag;
	#isAsking = false;
	#idleTimer: ReturnType<typeof setTimeout> | undefined;

	constructor(key: string, store: RateStore, forget: () => void) {
		this.#key = key;
		this.#store = store;
		this.#forget = forget;
	}

	ask(question: Question): void {
		this.#questions.push(question);
		void this.#drain();
	}

	change(change: Change): void {
		this.#changes.push(change);
		void this.#drain();
	}

	async #drain(): Promise<void> {
		if (this.#isAsking) {
			return;
		}

		this.#isAsking = true;
		clearTimeout(this.#idleTimer);
		for (await nextTurn(); this.#questions.length + this.#changes.length > 0; await nextTurn()) {
			// A worker that has had to stop loses its jobs, which ends their waits.
			if (!(await this.#swap())) {
				break;
			}
		}

		this.#isAsking = false;
		this.#idleTimer = setTimeout(this.#forget, readingLife).unref();
	}

	/** Answers the questions so far, unless another worker has come first. Gives false if it had to stop. */
	async #swap(): Promise<boolean> {
		const known = this.#reading;
		if (known === undefined || performance.now() - known.heardAt > readingLife) {
			return (await this.#send(undefined, undefined, 0)) !== undefined;
		}

		const questions = this.#questions.splice(0).filter(({scope}) => !scope.aborted);
		const changes = this.#changes.splice(0);
		if (questions.length === 0 && known.stored === undefined) {
			return true;
		}

		const now = Math.floor(known.now + performance.now() - known.heardAt);
		const state = new RateState(known.stored?.state, now, this.#lag);
		changes.forEach(change => change(state));
		const answers = questions.map(({limit, turn}) => state.ask(limit, turn));
		const version = generateId();
		const reading = await this.#send(known.stored?.version, {version, state: state.text}, state.lifetime);
		if (reading?.stored?.version !== version) {
			this.#questions = [...questions, ...this.#questions];
			this.#changes = [...changes, ...this.#changes];
			return reading !== undefined;
		}

		this.#lag = Math.max(this.#lag * 0.9, leastLag, 2 * (reading.heardAt - reading.askedAt));
		questions.forEach((question, index) => this.#answer(question, answers[index]!, reading));
		if (state.droppedPlan !== undefined) {
			void this.#wakeWaitersOf(state.droppedPlan);
		}

		return true;
	}

	/** A job that has just booked its turn may not be parked yet, so it looks a second time. */
	async #wakeWaitersOf(plan: string): Promise<void> {
		await this.#store.wakeWaiters(plan);
		await pause(parkingTime, undefined, {ref: false});
		await this.#store.wakeWaiters(plan);
	}

	async #send(expected: string | undefined, next: StoredRate, lifetime: number): Promise<Reading | undefined> {
		const askedAt = performance.now();
		const reply = await this.#store.swap(this.#key, expected, next, lifetime);
		this.#reading = reply && {...reply, askedAt, heardAt: performance.now()};
		return this.#reading;
	}

	#answer({scope, answer}: Question, given: RateAnswer, {now, askedAt}: Reading): void {
		if (given.startBy === undefined) {
			answer({wait: Math.max(given.askAt - now, 1), turn: given.turn});
			return;
		}

		const {startBy} = given;
		const use = (): boolean => {
			const elapsed = performance.now() - askedAt;
			if (now + elapsed < startBy - 1 && !scope.aborted) {
				return true;
			}

			this.#lag = Math.max(this.#lag, Math.min(2 * this.#lag, 2 * elapsed));
			this.change(state => state.giveBack(startBy));
			return false;
		};
		if (scope.aborted) {
			use();
		} else {
			answer({use});
		}
	}
}

/** One worker's use of the rates of its queue. */
export class SharedRates {
	readonly #store: RateStore;
	readonly #rates = new Map<string, SharedRate>();

	constructor(store: RateStore) {
		this.#store = store;
	}

	/**
	Rejects when the scope is aborted.

	@param key The digest of the limit's key.
	*/
	ask(key: string, limit: RateLimit, turn: Booking | undefined, scope: Scope): Promise<Permission> {
		const rate = this.#rateOf(key);
		return race(new Promise<Permission>(answer => rate.ask({limit, turn, scope, answer})), {scope}, noop);
	}

	/** For a worker that starts. If its limit is higher than that which the turns were booked for, they come forward. */
	announce(limit: RateLimit): void {
		this.#rateOf(digestOf(limit.key)).change(state => state.review(limit));
	}

	abandon(key: string, turn: Booking): void {
		this.#rateOf(key).change(state => state.abandon(turn));
	}

	#rateOf(key: string): SharedRate {
		const rate = this.#rates.get(key) ?? new SharedRate(key, this.#store, () => this.#rates.delete(key));
		this.#rates.set(key, rate);
		return rate;
	}
}
