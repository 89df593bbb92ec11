import {Scope} from '../../common/cancellation.js';
import type {FailureRecord, JobRecord, ResultRecord, WaitRecord} from '../format/records.js';
import {HandOver} from '../hand-over.js';
import type {JobFields} from '../store/jobs.js';
import type {Lease, LeaseEnd, LeaseStatus} from '../store/lease.js';

/**
| State | The job |
|---|---|
| `held` | is this worker's to run |
| `leaving` | is being handed in or parked. A hold that is gone is no news then, and the store may still refuse |
| `left` | has ended or gone to sleep. Its detached tasks and late undos may go on |
| `lost` | was taken away or handed back, and none of its code has a say |
*/
type State = 'held' | 'leaving' | 'left' | 'lost';

export type HoldListener = {
	/** The job is still this worker's, to be undone. */
	onCancelled(): void;
	onLost(reason: unknown): void;
};

/** Where this worker stands with one job. Every answer of the store about that passes through here. */
export class JobHold {
	readonly lease: Lease;
	/** Aborted when the job is lost. */
	readonly loss = new Scope();
	readonly #listener: HoldListener;
	#state: State = 'held';
	/** What the job's callers want, in whichever state it is. */
	#isCancelled = false;

	constructor(lease: Lease, listener: HoldListener) {
		this.lease = lease;
		this.#listener = listener;
	}

	get isHeld(): boolean {
		return this.#state === 'held';
	}

	get isLost(): boolean {
		return this.#state === 'lost';
	}

	/** Whether the job is no longer on this worker, however that came. */
	get isOver(): boolean {
		return this.#state === 'left' || this.#state === 'lost';
	}

	get isCancelled(): boolean {
		return this.#isCancelled;
	}

	learn(status: LeaseStatus): void {
		if (this.#state !== 'held') {
			return;
		}

		if (status === 'lost') {
			this.#become('lost');
		} else if (status === 'cancelled' && !this.#isCancelled) {
			this.#isCancelled = true;
			this.#listener.onCancelled();
		}
	}

	async write(fields: JobFields, remove?: readonly string[]): Promise<void> {
		if (!this.isOver) {
			this.learn(await this.lease.write(fields, remove));
		}
	}

	/** For a job that this worker is handing in, or has handed in. */
	async writeLate(fields: JobFields, remove?: readonly string[]): Promise<void> {
		if (!this.isLost) {
			await this.lease.writeLate((this.lease.data as JobRecord).key, fields, remove);
		}
	}

	async receive(path: string, name: string): Promise<string | undefined> {
		const {status, message} = await this.lease.receive(path, name);
		this.learn(status);
		return message;
	}

	/** Gives whether the job has left. One that turns out to be lost has left too, as it has no step to stop. */
	async park(waits: readonly WaitRecord[]): Promise<boolean> {
		this.#become('leaving');
		const status = await this.lease.park(waits);
		if (status === 'parked' || status === 'lost') {
			this.#become('left');
			return true;
		}

		this.#stay(status);
		return false;
	}

	/**
	Gives nothing if the store has put the job back, to be sealed later.

	@param seal Queues what follows from the job, if anything does.
	*/
	async complete(
		result: ResultRecord,
		seal: (() => Promise<LeaseStatus | 'postponed'>) | undefined,
		takesNext: () => boolean,
	): Promise<LeaseEnd | undefined> {
		this.#become('leaving');
		const status = seal === undefined ? 'held' : await seal();
		if (status === 'postponed') {
			this.#become('left');
			return undefined;
		}

		const ending = status === 'held' ? await this.lease.complete(result, takesNext()) : {status};
		if (ending.status === 'held') {
			this.#become('left');
		} else {
			this.#stay(ending.status);
		}

		return ending;
	}

	async fail(failure: FailureRecord, reason: string, takesNext: boolean): ReturnType<Lease['fail']> {
		this.#become('leaving');
		const ending = await this.lease.fail(failure, reason, takesNext);
		this.#become(ending.status === 'lost' ? 'lost' : 'left');
		return ending;
	}

	/** Nothing further is to be done with the job here, whether or not it has ended. */
	end(): void {
		this.#become('left');
	}

	#stay(status: LeaseStatus): void {
		this.#become('held');
		this.learn(status);
	}

	#become(state: State): void {
		if (!this.isOver) {
			this.#state = state;
			if (state === 'lost') {
				this.loss.abort(new HandOver());
				this.#listener.onLost(this.loss.reason);
			}
		}
	}
}
