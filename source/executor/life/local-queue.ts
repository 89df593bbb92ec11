import {defer, type Deferred, resolved} from '../../common/promises.js';
import type {BusyCount} from '../admission/held-up.js';
import type {Limits} from '../admission/limits.js';
import {Lines} from '../admission/lines.js';
import {isIdle, isSettled, type Stage} from '../contract/stages.js';
import {Directory, type Listed} from './directory.js';
import {LingeringIds} from './id-hold.js';
import {Timetable} from './timetable.js';

const isBusy = (stage: Stage): boolean => !isIdle(stage) && !isSettled(stage);

/** What the submissions of one `Executor` share, and how many of them are at each stage. */
export class LocalQueue<Item extends Listed<Item>> implements BusyCount {
	/** All that are unsettled, but for those that could start at once and that nobody can address. */
	readonly submissions = new Directory<Item>();
	readonly lingeringIds = new LingeringIds();
	readonly timetable = new Timetable();
	readonly lines: Lines;
	readonly counts: Record<Exclude<Stage, 'over' | 'refused'>, number> = {
		arriving: 0,
		'awaiting key': 0,
		'awaiting id': 0,
		delayed: 0,
		'awaiting slot': 0,
		running: 0,
		asleep: 0,
		waking: 0,
		undoing: 0,
	};

	#busy = 0;
	#idle: Deferred<void> | undefined;

	constructor(limits: Limits) {
		this.lines = new Lines(limits);
	}

	/** How many wait for their key, their id or a slot. */
	get size(): number {
		return this.lines.size + this.counts['awaiting id'];
	}

	/** How many run, or have just been given the slot to. */
	get pending(): number {
		const {counts} = this;
		const aboutToRun = counts['awaiting slot'] + counts.waking - (this.lines.slots?.size ?? 0);
		return counts.running + counts.undoing + aboutToRun;
	}

	countIn(stage: Stage): void {
		if (stage !== 'over' && stage !== 'refused') {
			this.counts[stage]++;
		}

		if (isBusy(stage)) {
			this.hold();
		}
	}

	countOut(stage: Stage): void {
		if (stage !== 'over' && stage !== 'refused') {
			this.counts[stage]--;
		}

		if (isBusy(stage)) {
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
