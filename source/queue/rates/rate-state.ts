import {generateId} from '../../common/ids.js';
import type {RateLimit} from '../../executor/definition/rate.js';
import {countAt, latestOf, nthLatest, type Tally, trimmed, uncountAt} from './tally.js';

/*
The rules of a rate on a queue, for any store. Times are by the store's clock.

Only `starts` decides whether an attempt may start, so the limit holds however many waiters wake at once. An attempt that
may not books a turn, which only tells it when to ask again. So each of many waiters asks about twice.
*/

/** It is stored as JSON, until it limits nothing and no turn is ahead. */
type Stored = {
	/** For each start, the time by which it has happened at the latest. */
	starts: Tally;
	/** The latest turns that were booked. */
	turns: Tally;
	/** The widest limit that was asked for, as steps that share a key may differ. */
	cap: number;
	interval: number;
	/** Names the turns that count, and the starts a millisecond that they were booked for. */
	plan: string;
	pace: number;
	/** How many of those turns were given up. */
	abandoned: number;
	/** Since when the starts have been counted to see whether turns go unused, and for how long at the least. */
	review: {since: number; starts: number; lasts: number};
};

export type Booking = {readonly plan: string; readonly time: number};

export type RateAnswer =
	/** The attempt may start now, and no later than `startBy`. */
	{readonly startBy: number} | {readonly startBy?: undefined; readonly askAt: number; readonly turn: Booking};

/** How long room may stay unused, while turns are due, before a newcomer takes it. */
const roomGrace = 25;

/** An attempt that is late by more than this, or by half an interval, books a new turn if it finds no room. */
const leastPatience = 250;

const shortestReview = 5000;

/** All waiters book anew if less than this share of the turns is used, as after many were cancelled. */
const leastUse = 0.75;

/** A large cap is counted in this many steps for each interval, which keeps the state small. */
const stepsPerInterval = 100;

function roundUp(time: number, {cap, interval}: RateLimit): number {
	const step = cap > stepsPerInterval ? Math.ceil(interval / stepsPerInterval) : 1;
	return Math.ceil(time / step) * step;
}

/** One worker's change to a rate, at one moment. */
export class RateState {
	/** The plan whose turns no longer count, if this change has dropped one. Its jobs should ask again now. */
	droppedPlan: string | undefined;
	readonly #state: Stored;
	readonly #now: number;
	readonly #lag: number;

	/**
	@param now The store's time, or a little before.
	@param lag How much later than `now` an answer may reach its attempt.
	*/
	constructor(text: string | undefined, now: number, lag: number) {
		const review = {since: now, starts: 0, lasts: shortestReview};
		this.#state =
			text === undefined
				? {starts: [], turns: [], cap: 0, interval: 0, plan: generateId(), pace: 0, abandoned: 0, review}
				: (JSON.parse(text) as Stored);
		this.#now = now;
		this.#lag = lag;
	}

	/** For how many milliseconds it has to be kept. */
	get lifetime(): number {
		const {starts, turns, interval} = this.#state;
		return Math.ceil(Math.max(latestOf(starts), latestOf(turns), this.#now) + interval - this.#now);
	}

	get text(): string {
		const {starts, turns, cap, interval} = this.#state;
		const since = this.#now - interval;
		return JSON.stringify({...this.#state, starts: trimmed(starts, cap, since), turns: trimmed(turns, cap, since)});
	}

	/** Takes back a start that did not happen. */
	giveBack(startBy: number): void {
		uncountAt(this.#state.starts, startBy);
	}

	/** For an attempt that will not come for its turn. The others move up once half of the turns ahead are like that. */
	abandon(turn: Booking): void {
		const state = this.#state;
		if (turn.plan === state.plan && 2 * ++state.abandoned >= (latestOf(state.turns) - this.#now) * state.pace) {
			this.#replan();
		}
	}

	/** @param booked The turn that the attempt was last given. */
	ask(limit: RateLimit, booked: Booking | undefined): RateAnswer {
		const state = this.#state;
		const now = this.#now;
		this.review(limit);
		const turn = booked?.plan === state.plan ? booked : undefined;
		const roomAt = nthLatest(state.starts, limit.cap) + limit.interval;
		const hasWaiters = latestOf(state.turns) > now;
		const mayTakeRoom = turn === undefined ? !hasWaiters || roomAt + roomGrace <= now : turn.time <= now;
		if (roomAt <= now && mayTakeRoom) {
			state.review.starts++;
			return {startBy: countAt(state.starts, roundUp(now + this.#allowanceFor(limit), limit))};
		}

		if (turn !== undefined && roomAt <= turn.time + Math.max(limit.interval / 2, leastPatience)) {
			return {askAt: Math.max(roomAt, turn.time), turn};
		}

		// Turns go on from the starts, as those of one window become free in the next.
		if (!hasWaiters) {
			state.turns = state.starts.map(([time, count]) => [time - this.#allowanceFor(limit), count]);
		}

		const due = Math.max(nthLatest(state.turns, limit.cap) + this.#periodOf(limit), roomAt, now + 1);
		const time = countAt(state.turns, roundUp(due, limit));
		return {askAt: time, turn: {plan: state.plan, time}};
	}

	/** For how long a start is allowed. Each window is longer by this, so a slow answer cannot break the limit. */
	#allowanceFor({interval}: RateLimit): number {
		return Math.ceil(Math.max(Math.min(interval / 100, 1000), this.#lag));
	}

	/** From a turn to the one that takes its place in the following window. */
	#periodOf(limit: RateLimit): number {
		return limit.interval + this.#allowanceFor(limit) + Math.min(limit.interval / 100, 100);
	}

	/** Drops the turns that were booked if they are further apart than they need be. */
	review(limit: RateLimit): void {
		const state = this.#state;
		const {review} = state;
		const now = this.#now;
		const pace = limit.cap / limit.interval;
		const elapsed = now - review.since;
		const isReviewDue = elapsed >= Math.max(review.lasts, 3 * limit.interval);
		const isUnderused =
			isReviewDue && review.starts < leastUse * limit.cap * Math.floor(elapsed / this.#periodOf(limit));
		if ((pace > state.pace || isUnderused) && latestOf(state.turns) > now + limit.interval) {
			this.#replan();

			// Workers that are too busy to use the turns must not be given all the waiters again and again.
			review.lasts *= 2;
		}

		if (isReviewDue || this.droppedPlan !== undefined) {
			review.since = now;
			review.starts = 0;
		}

		state.pace = Math.max(state.pace, pace);
		state.cap = Math.max(state.cap, limit.cap);
		state.interval = Math.max(state.interval, limit.interval);
	}

	#replan(): void {
		this.droppedPlan ??= this.#state.plan;
		Object.assign(this.#state, {plan: generateId(), turns: [], abandoned: 0});
	}
}
