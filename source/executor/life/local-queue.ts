import {defer, type Deferred, resolved} from '../../common/promises.js';
import type {BusyCount} from '../admission/held-up.js';
import type {Limits} from '../admission/limits.js';
import {Lines} from '../admission/lines.js';
import {isIdle, isSettled, type Stage} from '../contract/stages.js';
import {Collections} from './collections.js';
import {Directory, type Listed} from './directory.js';
import {LingeringIds} from './id-hold.js';
import {LocalRates} from './local-rates.js';
import {Timetable} from './timetable.js';

/** What the submissions of one `Executor` share, and how many of them are at each stage. */
export class LocalQueue<Item extends Listed<Item>> implements BusyCount {
	/** All that are unsettled, but for those that could start at once and that nobody can address. */
	readonly submissions = new Directory<Item>();
	readonly lingeringIds = new LingeringIds();
	readonly timetable = new Timetable();
	readonly rates = new LocalRates();
	readonly collections = new Collections();
	readonly lines: Lines;
	/** How many are `undoing`. */
	undoing = 0;
	#awaitingId = 0;
	/** Those that run or undo, or are in the line for a slot. */
	#active = 0;
	#busy = 0;
	#idle: Deferred<void> | undefined;

	constructor(limits: Limits) {
		this.lines = new Lines(limits);
	}

	/** How many wait for their key, their id or a slot. */
	get size(): number {
		return this.lines.size + this.#awaitingId;
	}

	/** How many run, or have just been given the slot to. */
	get pending(): number {
		return this.#active - (this.lines.slots?.size ?? 0);
	}

	/** Counts a submission into a stage, or out of it. */
	count(stage: Stage, change: 1 | -1): void {
		if (isIdle(stage) || isSettled(stage)) {
			return;
		}

		if (stage === 'awaiting id') {
			this.#awaitingId += change;
		} else if (stage !== 'arriving') {
			this.#active += change;
		}

		if (stage === 'undoing') {
			this.undoing += change;
		}

		if (change === 1) {
			this.hold();
		} else {
			this.release();
		}
	}

	hold(): void {
		this.#busy++;
	}

	release(): void {
		if (--this.#busy === 0 && this.#idle !== undefined) {
			this.#idle.resolve();
			this.#idle = undefined;
		}
	}

	onIdle(): Promise<void> {
		return this.#busy === 0 ? resolved : (this.#idle ??= defer()).promise;
	}
}
