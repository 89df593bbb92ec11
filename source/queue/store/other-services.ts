import type {NewJob} from './jobs.js';
import type {Outward} from './services.js';

/** The subscribers that other services had registered at some moment. A `SubscriptionIndex` is one. */
export type OtherServices = {
	jobsFor(outward: Outward): Array<[queue: string, jobs: NewJob[]]>;
};
