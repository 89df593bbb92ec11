import {defer, type Deferred, resolved} from '../../common/promises.js';
import {QueueFullError} from '../../errors/queue-full-error.js';
import {Directory, type Listed} from './directory.js';
import type {Execution} from '../running/execution.js';
import {Gate} from '../admission/gate.js';
import {KeyLines} from '../admission/key-lines.js';
import type {Limits} from '../admission/limits.js';

/** What the submissions of one `Executor` share: its slots, its keys, and the counts of how they stand. */
export class LocalQueue<Item extends Listed<Item>> {
	/** All but those that could start at once, and that nobody can address. */
	readonly submissions = new Directory<Item>();
	readonly keys = new KeyLines();
	/** Only once there is a limit or has been a pause. */
	gate: Gate | undefined;
	unsettled = 0;
	/** Those that are delayed or asleep. */
	parked = 0;
	readonly #maxQueued: number;
	/** Those that run, or wait for something other than time or a message. */
	#busy = 0;
	#idle: Deferred<void> | undefined;

	constructor(limits: Limits) {
		const {concurrency = Infinity, intervalCap = Infinity, maxQueued = Infinity} = limits;
		this.gate = concurrency === Infinity && intervalCap === Infinity ? undefined : new Gate(limits);
		this.#maxQueued = maxQueued;
	}

	get size(): number {
		return this.keys.waiting + (this.gate?.size ?? 0);
	}

	/** For one that has just had to join a line. */
	refuseIfFull(execution: Execution): boolean {
		const isFull = this.size > this.#maxQueued;
		if (isFull) {
			execution.refuse(
				new QueueFullError(`The executor's queue is full: \`maxQueued\` is ${this.#maxQueued}`, this.#maxQueued),
			);
		}

		return isFull;
	}

	countIn(): void {
		this.unsettled++;
		this.#busy++;
	}

	readonly countOut = (): void => {
		this.unsettled--;
		this.countBusy(-1);
	};

	countBusy(change: 1 | -1): void {
		this.#busy += change;
		if (this.#busy === 0 && this.#idle !== undefined) {
			this.#idle.resolve();
			this.#idle = undefined;
		}
	}

	onIdle(): Promise<void> {
		return this.#busy === 0 ? resolved : (this.#idle ??= defer()).promise;
	}
}
