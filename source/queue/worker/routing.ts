import type {MatchingSubscribers} from '../../bus/work/remote.js';
import {logError} from '../../common/logger.js';
import type {Announced} from '../../executor/contract/announcement.js';
import {describeJob} from '../describe-job.js';
import type {Checkpoints} from '../format/checkpoints.js';
import type {JobRecord, TickRecord} from '../format/records.js';
import type {JobFields} from '../store/jobs.js';
import {offersFor} from '../work-finder.js';
import type {WorkerContext} from './worker-context.js';

// Whether a job that this worker has taken is one for it to run.

/** Whether to leave a job that this bus lacks the Work for to other workers. */
export async function isForOthers(record: JobRecord | TickRecord, {bus, presence}: WorkerContext): Promise<boolean> {
	if (bus?.lifetime.aborted) {
		return true;
	}

	const answers = await Promise.all(offersFor(record).map(offer => presence.isOffered(offer)));
	return answers.includes(true);
}

/**
Throws for a job that needs a class which this worker lacks, so that it fails before anything is run or undone. A job
that is being undone or handed in could not go on from a retry, so that has to wait for another worker.
*/
export function isHeldUpByClass(
	{event, id, input, state = ''}: JobRecord,
	stored: JobFields | undefined,
	earlier: Checkpoints | undefined,
	{codec, settings}: WorkerContext,
): boolean {
	const missing = codec.findMissing([input, state, ...Object.values(stored ?? {})]);
	if (missing === undefined) {
		return false;
	}

	if ((earlier?.rollback ?? earlier?.seal) === undefined && !(earlier?.isCancelled && earlier.hasProgress)) {
		throw missing;
	}

	logError(settings.logger, `${describeJob(event, id)} waits for a worker that can read it`, missing);
	return true;
}

/**
Another service cannot know of a subscriber's `when` and switches, so they are asked here, until it has made a start.
*/
export function isWanted(
	{subscriber, from, input}: JobRecord,
	earlier: Checkpoints | undefined,
	matching: MatchingSubscribers | undefined,
	{settings, codec}: WorkerContext,
): boolean {
	return (
		from === undefined
		|| earlier?.hasProgress === true
		|| [codec.decode(input)].flat().every(event => matching!.admits(subscriber!, event as Announced, settings.logger))
	);
}
