import {quote} from '../../common/arguments.js';
import {noop} from '../../common/promises.js';
import {QueueFullError} from '../../errors/queue-full-error.js';
import {Gate, type Ticket} from '../../executor/gate.js';
import type {LimitOptions} from '../types/options.js';
import type {RunState} from './run.js';

type KeyGate = {readonly gate: Gate; users: number};

/** Queues whole runs: first behind earlier runs of their key, then for a slot. Waiting for its key, a run holds no slot. */
export class Limiter {
	readonly description: string;
	readonly #keyOf: LimitOptions['key'];
	readonly #maxQueued: number;
	readonly #slots: Gate | undefined;
	readonly #keys = new Map<unknown, KeyGate>();
	/** Runs that wait for their key. */
	#behindKeys = 0;

	constructor({concurrency, intervalCap, interval, maxQueued, key}: LimitOptions) {
		const limits = {concurrency, intervalCap, interval, maxQueued};
		this.description = [...Object.entries(limits).filter(([, value]) => value !== undefined).map(entry => entry.join(' ')), ...(key ? ['by key'] : [])].join(', ');
		this.#keyOf = key;
		this.#maxQueued = maxQueued ?? Infinity;
		this.#slots = concurrency === undefined && intervalCap === undefined ? undefined : new Gate(limits);
	}

	/** Calls `start` when it is the run's turn. Throws if the run may not wait. Either way, the run leaves when it settles. */
	admit(run: RunState, start: () => void): void {
		const slots = this.#slots;
		let slot: Ticket<undefined> | undefined;
		let leaveKey = noop;
		run.extras.leave = () => {
			if (slot !== undefined) {
				slots!.leave(slot);
			}

			leaveKey();
		};

		let isArriving = true;
		const takeSlot = (): void => {
			if (slots === undefined) {
				start();
			} else if (!run.isOver) {
				slot = slots.join(undefined);
				this.#refuseIfFull(run, isArriving && slot.state === 'waiting');
				slots.whenAdmitted(slot, start);
			}
		};

		if (this.#keyOf === undefined) {
			takeSlot();
			return;
		}

		const key = this.#keyOf(run.data, run.event);
		const keyGate = this.#keys.get(key) ?? {gate: new Gate({concurrency: 1}), users: 0};
		this.#keys.set(key, keyGate);
		let isBehind = keyGate.users++ > 0;
		this.#behindKeys += isBehind ? 1 : 0;
		const ticket = keyGate.gate.join(undefined);

		const stopWaiting = (): void => {
			this.#behindKeys -= isBehind ? 1 : 0;
			isBehind = false;
		};

		leaveKey = () => {
			stopWaiting();
			keyGate.gate.leave(ticket);
			if (--keyGate.users === 0) {
				this.#keys.delete(key);
			}
		};

		this.#refuseIfFull(run, isBehind);
		keyGate.gate.whenAdmitted(ticket, () => {
			stopWaiting();
			takeSlot();
		});
		isArriving = false;
	}

	#refuseIfFull(run: RunState, mustWait: boolean): void {
		if (mustWait && this.#behindKeys + Math.max(this.#slots?.backlog ?? 0, 0) > this.#maxQueued) {
			throw new QueueFullError(`The queue of event ${quote(run.event)} is full: \`maxQueued\` is ${this.#maxQueued}`, this.#maxQueued);
		}
	}
}
