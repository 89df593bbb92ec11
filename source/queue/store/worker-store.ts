import type {Scope} from '../../common/cancellation.js';
import type {HeldBackJobs} from './held-back.js';
import type {Lease, LeaseStatus} from './lease.js';
import type {RateStore} from './rates.js';
import type {Reachable} from './reachable.js';
import type {TickStore} from './schedules.js';
import type {SubscriberRegistry} from './services.js';

/** A worker's hold on one queue. It logs its own problems, and only `start` rejects. */
export type WorkerStore = Reachable & {
	/** How many calls of `take` in one tick cost it no more than one does. */
	readonly takesAtOnce: number;
	readonly ticks: TickStore;
	readonly heldBack: HeldBackJobs;
	readonly rates: RateStore;
	readonly registry: SubscriberRegistry;
	/** Aborted when the worker retires, or the store is closed. */
	readonly untilRetired: Scope;
	/**
	Resolves when the store works and has announced these offers, or has been away for `connectTimeout`. Rejects if no
	retry can help. From then on it returns dead workers' jobs to the queue, and frees the keys of jobs that are gone.
	*/
	start(offers: readonly string[]): Promise<void>;
	take(): Promise<Lease | undefined>;
	/** Resolves when `take` may have a job to give. */
	waitForJobs(): Promise<void>;
	/** Ends one worker's `waitForJobs`. */
	wake(): void;
	/** Keeps these jobs held, and says where each stands. */
	renew(leases: readonly Lease[]): Promise<LeaseStatus[]>;
	/** Tells other workers, for `lockDuration`, which Work this one has. Gives nothing if it had to stop. */
	announce(offers: readonly string[]): Promise<'known' | 'new' | undefined>;
	/** Whether another live worker makes this offer. Also true if this one is not known itself, as others may not be. */
	isOffered(offer: string): Promise<boolean>;
	/** Takes no further job and offers nothing. From now on a write that is refused for `connectTimeout` loses its job. */
	retire(): Promise<void>;
};
