import type {JobFields} from '../store/jobs.js';
import type {Lease} from '../store/lease.js';

/** A journal's way to the store. Each write resolves when it is stored, or has turned out to be too late. */
export type JobWriter = {
	/** Whether another worker may have the job by now. Nothing is stored from then on. */
	readonly lost: boolean;
	/** For a step that writes to the store in a transaction of its own. */
	readonly lease?: Lease;
	/** There while a child that was emitted is on its way to a queue, which such a step has to wait for too. */
	readonly storing?: Promise<unknown> | undefined;
	/** Stores nothing once the job has left this worker. */
	write(fields: JobFields, remove?: readonly string[]): Promise<void>;
	/** Stores also after that, as a step that was given up on may be undone when its job has ended or gone to sleep. */
	writeAboutUndo(fields: JobFields, remove?: readonly string[]): Promise<void>;
};
