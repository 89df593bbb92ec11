import type {JobRecord} from '../format/records.js';

/** The jobs that wait for a cancelled job of their id. The store lets each go on when that has ended. */
export type HeldBackJobs = {
	/**
	Lets those go on that have waited for this long, and gives them. The time does not run while the cancelled job waits
	for a worker.
	*/
	releaseOverdue(milliseconds: number): Promise<Array<Pick<JobRecord, 'event' | 'id'>>>;
};
