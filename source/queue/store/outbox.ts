import type {Addressees, Success} from '../deliveries.js';
import type {NewJob} from './jobs.js';

// Everything in this file is stored by users, as JSON. Later releases must go on reading it.

export type SubmissionEntry = {
	readonly job: NewJob;
	/** The key of the submission whose step has enqueued it. */
	readonly submittedIn?: string | undefined;
};

/** An event without Work. Which other services have subscribed to it is looked up after the commit. */
export type SuccessEntry = Addressees & {readonly success: Success};

/** What one emit leaves in its caller's transaction. */
export type OutboxEntry = SubmissionEntry | SuccessEntry;
