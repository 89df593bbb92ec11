import type {JobFields} from '../store/jobs.js';

/** A journal's way to the store. Each write resolves when it is stored, or has turned out to be too late. */
export type JobWriter = {
	/** Whether another worker may have the job by now. Nothing is stored from then on. */
	readonly lost: boolean;
	/** Stores nothing once the job has left this worker. */
	write(fields: JobFields, remove?: readonly string[]): Promise<void>;
	/** Stores also after that, as a step that was given up on may be undone when its job has ended or gone to sleep. */
	writeAboutUndo(fields: JobFields, remove?: readonly string[]): Promise<void>;
};
