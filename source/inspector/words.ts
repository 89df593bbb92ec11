// What the page and the command both say of a job.
import type {EntryView, JobRow, Outcome, WaitView} from './views.js';

export const outcomeOf = ({status, isCancelled}: Pick<JobRow, 'status' | 'isCancelled'>): Outcome =>
	isCancelled ? 'cancelled' : status;

export const plural = (number: number, noun: string): string =>
	`${number.toLocaleString('en')} ${noun}${number === 1 ? '' : 's'}`;

const waiting: Record<WaitView['kind'], string> = {
	delay: 'Waits to try',
	sleep: 'Sleeps in',
	receive: 'Waits for the message',
	key: 'Waits for an earlier job with its key',
	rate: 'Waits for the rate limit of',
	debounce: 'Waits for its burst of events to end',
	batch: 'Collects events for its batch',
};

/** @param moment Writes a time. */
export function waitInWords({kind, step, until}: WaitView, moment: (time: number) => string): string {
	return [
		kind === 'delay' && step === undefined ? 'Delayed' : waiting[kind],
		step && `“${step}”`,
		until && `until ${moment(until)}`,
	]
		.filter(Boolean)
		.join(' ');
}

export const waitsInWords = ({waitsFor}: JobRow, moment: (time: number) => string): string | undefined =>
	waitsFor.map(wait => waitInWords(wait, moment)).join('. ') || undefined;

/** Puts a failed undo before whatever else a list says of a job, as somebody has to clean up after it. */
export const withFailedUndo = ({hasFailedUndo}: JobRow, note: string | undefined): string | undefined =>
	hasFailedUndo ? `An undo failed. ${note ?? ''}`.trim() : note;

/** What kind of thing a line of a timeline is, and how it went. */
export function entryInWords({kind, attempts = 1, error, job, collects}: EntryView): string {
	const tries = attempts > 1 ? ` after ${attempts} attempts` : '';
	const finished = (words: string): string => (error ? `failed${tries}, and its error Work took over` : words);
	const outcome = job?.outcome === undefined ? '' : `, ${job.outcome === 'gone' ? 'no longer kept' : job.outcome}`;
	return {
		step: finished(`step${tries}`),
		sleep: finished('slept'),
		message: finished('message received'),
		attempt: `attempt ${attempts} failed, and another follows`,
		failure: `failed${tries}`,
		cancel: 'cancelled',
		undo: error ? 'undo failed' : 'undone',
		unread: 'message sent, and not received',
		child: `child${outcome}`,
		subscriber: `subscriber${collects === undefined ? '' : ` with a ${collects}`}${outcome}`,
	}[kind];
}
