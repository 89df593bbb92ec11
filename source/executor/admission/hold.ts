import {type Scope, watch} from '../../common/cancellation.js';
import {addClaim} from '../../common/claims.js';
import {logWarning} from '../../common/logger.js';
import type {Claim, Owner} from '../../common/owner.js';
import {noop} from '../../common/promises.js';
import {Cascade} from './cascade.js';
import type {Loans} from './loans.js';

type Timer = {ref?(): unknown; unref?(): unknown};

/** Who holds a key or a slot. */
export type Holder = {
	readonly owner: Owner;
	/** As in `event "save"`. */
	describe(): string;
	/** When this is aborted, nobody is left to wait, and a grace is cut short. */
	readonly lifetime: Scope | undefined;
	/** Told when its owner's Work is delayed or asleep, and when it no longer is. */
	setResting?(isResting: boolean): void;
};

/** Freeing a child's hold can free its parent's. */
const freeing = new Cascade();

/**
A claim on a key or a slot. It lasts until its holder is answered and what outlasts it has ended, or the grace has
passed. Without a grace, nothing outlasts it.
*/
export class Hold implements Claim {
	readonly resource: object;
	/** Of those who wait for it. */
	readonly loans: Loans | undefined;
	isHeld = true;
	private readonly holder: Holder;
	private readonly of: 'key' | 'slot';
	private readonly grace: number | undefined;
	private readonly onFree: () => void;
	private outlasting: Set<{readonly what: string}> | undefined = undefined;
	private isAnswered = false;
	private isAwaited = false;
	private timer: ReturnType<typeof setTimeout> | undefined = undefined;
	private graceEndsAt: number | undefined = undefined;
	private unwatch = noop;

	constructor(
		holder: Holder,
		resource: object,
		loans: Loans | undefined,
		of: 'key' | 'slot',
		grace: number | undefined,
		onFree: () => void,
	) {
		this.resource = resource;
		this.loans = loans;
		this.holder = holder;
		this.of = of;
		this.grace = grace;
		this.onFree = onFree;
		addClaim(holder.owner, this);
	}

	/** A key waits for all that was given up on. A slot waits only for undos, or code that hangs would use slots up. */
	outlast(what: string, isCleanUp: boolean): () => void {
		return this.of === 'key' || isCleanUp ? this.keepFor(what) : noop;
	}

	keepFor(what: string): () => void {
		if (!this.isHeld || this.grace === undefined) {
			return noop;
		}

		const entry = {what};
		(this.outlasting ??= new Set()).add(entry);
		return () => {
			this.outlasting!.delete(entry);
			if (this.isAnswered && this.outlasting!.size === 0) {
				this.free();
			}
		};
	}

	/** The grace keeps the process alive only while somebody waits for its end. */
	setAwaited(isAwaited: boolean): void {
		this.isAwaited = isAwaited;
		const timer = this.timer as Timer | undefined;
		if (isAwaited) {
			timer?.ref?.();
		} else {
			timer?.unref?.();
		}
	}

	answered(): void {
		this.isAnswered = true;
		if (!this.isHeld || !this.outlasting?.size) {
			this.free();
			return;
		}

		if (this.grace !== Infinity) {
			this.graceEndsAt = Date.now() + this.grace!;
			this.timer = setTimeout(this.expire.bind(this), this.grace);
			this.setAwaited(this.isAwaited);
		}

		this.unwatch = watch({scope: this.holder.lifetime}, this.free.bind(this));
	}

	/** Takes a slot that was given up for a sleep again. */
	renew(): void {
		this.isHeld = true;
		this.isAnswered = false;
	}

	setResting(isResting: boolean): void {
		if (this.isHeld) {
			this.holder.setResting?.(isResting);
		}
	}

	free(): void {
		if (this.isHeld) {
			this.isHeld = false;
			clearTimeout(this.timer);
			this.unwatch();
			freeing.run(this.onFree);
		}
	}

	/** On workerd the grace's timer may have ended with the holder's request. */
	expireIfOverdue(): void {
		if (this.graceEndsAt !== undefined && this.graceEndsAt <= Date.now()) {
			this.expire();
		}
	}

	private expire(): void {
		if (!this.isHeld) {
			return;
		}

		const holders = [...new Set(Array.from(this.outlasting!, ({what}) => what))].slice(0, 10).join(', ');
		this.free();
		logWarning(
			this.holder.owner.logger,
			`a ${this.of} of ${this.holder.describe()} was freed after its \`grace\` of ${this.grace} ms, `
				+ `while it was still held by ${holders}. Have that code end when its signal fires.`,
		);
	}
}
