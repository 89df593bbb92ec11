import type {Lease, LeaseStatus} from './lease.js';
import type {Reachable} from './reachable.js';
import type {RemoteSubscription} from './services.js';

/** A worker's hold on one queue. It logs its own problems, and only `start` rejects. */
export type WorkerStore = Reachable & {
	/**
	Resolves when the store works, or has been away for `connectTimeout`, and rejects if no retry can help.
	From then on it tells other workers of `events`, returns dead workers' jobs to the queue, and frees the keys of jobs that are gone.
	*/
	start(events: () => readonly string[]): Promise<void>;
	/** Registers subscribers with other services' queues, now and whenever they change. Rejects if the first time fails. */
	subscribe(queues: readonly string[], subscribers: () => Array<Omit<RemoteSubscription, 'queue'>>): Promise<void>;
	take(): Promise<Lease | undefined>;
	/** Resolves when `take` may have a job to give. */
	waitForJobs(): Promise<void>;
	/** Ends one worker's `waitForJobs`. */
	wake(): void;
	/** Keeps these jobs held, and says where each stands. */
	renew(leases: readonly Lease[]): Promise<LeaseStatus[]>;
	/** Whether another live worker has Work for the event, or it is too early to tell. */
	isOffered(event: string): Promise<boolean>;
	/** Takes no further job and offers no event. From now on a write that is refused for `connectTimeout` loses its job. */
	retire(): Promise<void>;
};
