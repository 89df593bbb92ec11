import {quote} from '../../common/arguments.js';
import {type Logger, logWarning} from '../../common/logger.js';
import type {Claim} from '../../common/owner.js';
import {defer, noop} from '../../common/promises.js';
import {atTime} from '../../common/time.js';
import {defaultGrace} from '../admission/lines.js';
import {Directory} from './directory.js';

type Event = string | symbol | undefined;

/**
A submission's claim on its id, which keeps a later one of that id from starting while an undo could still take back
what that does. It outlives its submission for as long as code that was given up on runs, which may be for ever, so it
refers to nothing of it then.
*/
export class IdHold implements Claim {
	readonly event: Event;
	readonly givenId: string;
	readonly resource: object = this;
	isHeld = true;
	/** After `cancel` it waits for every step that still runs. Otherwise one without an undo holds up no second try. */
	isCancelled = false;
	/** When its submission settled. */
	answeredAt = 0;
	older: IdHold | undefined = undefined;
	newer: IdHold | undefined = undefined;
	/** Until it has settled. */
	private submission: {evict(): void} | undefined;
	private outlasting: Set<{readonly what: string}> | undefined = undefined;
	private followers: Set<() => void> | undefined = undefined;

	constructor(event: Event, id: string, submission: {evict(): void}) {
		this.event = event;
		this.givenId = id;
		this.submission = submission;
	}

	/** Names what keeps it. */
	get keptBy(): string[] {
		return Array.from(this.outlasting ?? [], ({what}) => what);
	}

	outlast(what: string, isCleanUp: boolean): () => void {
		return isCleanUp || this.isCancelled ? this.keepFor(what) : noop;
	}

	keepFor(what: string): () => void {
		const entry = {what};
		(this.outlasting ??= new Set()).add(entry);
		return () => {
			this.outlasting!.delete(entry);
			this.freeIfDone();
		};
	}

	answered(): void {
		this.submission = undefined;
		this.freeIfDone();
	}

	/** Returns the function that calls it off. */
	whenFree(callback: () => void): () => void {
		const followers = (this.followers ??= new Set()).add(callback);
		return () => {
			followers.delete(callback);
		};
	}

	/** An undo that hangs would keep the key and the slot too, which the later submission may need. */
	giveUp(): void {
		this.submission?.evict();
		this.free();
	}

	private freeIfDone(): void {
		if (this.submission === undefined && !this.outlasting?.size) {
			this.free();
		}
	}

	private free(): void {
		if (this.isHeld) {
			this.isHeld = false;
			this.followers?.forEach(callback => callback());
		}
	}
}

/** The ids of submissions that have settled while code of theirs still runs. */
export class LingeringIds {
	readonly #holds = new Directory<IdHold>();

	get isEmpty(): boolean {
		return this.#holds.newest === undefined;
	}

	add(hold: IdHold): void {
		this.#forgetOld();
		hold.answeredAt = Date.now();
		this.#holds.add(hold);
		hold.whenFree(() => this.#forget(hold));
	}

	find(event: Event, id: string): IdHold[] {
		this.#forgetOld();
		return this.#holds.find(event, id);
	}

	#forget(hold: IdHold): void {
		if (hold.older !== undefined) {
			this.#holds.delete(hold);
		}
	}

	/** No timer does this, so that a step that hangs leaves none. */
	#forgetOld(): void {
		let oldest = this.#holds.newest?.newer;
		while (oldest !== undefined && Date.now() - oldest.answeredAt >= defaultGrace) {
			this.#forget(oldest);
			oldest = this.#holds.newest?.newer;
		}
	}
}

/** A new submission's wait for the earlier ones of its id. Its time runs from now, also while it waits for its key. */
export class IdWait {
	readonly #holds: readonly IdHold[];
	readonly #stopFollowing: ReadonlyArray<() => void>;
	readonly #over = defer();
	readonly #callOffTimer: () => void;

	constructor(holds: readonly IdHold[], logger: Logger) {
		this.#holds = holds;
		this.#stopFollowing = holds.map(hold => hold.whenFree(this.#review.bind(this)));
		this.#callOffTimer = atTime(Date.now() + defaultGrace, this.#expire.bind(this, logger));
	}

	get isOver(): boolean {
		return !this.#holds.some(({isHeld}) => isHeld);
	}

	get over(): Promise<void> {
		return this.#over.promise;
	}

	callOff(): void {
		this.#callOffTimer();
		for (const stop of this.#stopFollowing) {
			stop();
		}
	}

	#review(): void {
		if (this.isOver) {
			this.callOff();
			this.#over.resolve();
		}
	}

	#expire(logger: Logger): void {
		const holds = this.#holds.filter(({isHeld}) => isHeld);
		const {event, givenId: id} = holds[0]!;
		const ofEvent = event === undefined ? '' : ` of event ${quote(event)}`;
		const keptBy = [...new Set(holds.flatMap(hold => hold.keptBy))].slice(0, 10).join(', ');
		logWarning(
			logger,
			`the submission ${quote(id)}${ofEvent} has waited ${defaultGrace / 1000} seconds for an earlier one with its id, `
				+ `and goes on while that is still in ${keptBy}. Have that code end when its signal fires.`,
		);

		for (const hold of holds) {
			hold.giveUp();
		}
	}
}
