import type {MatchingSubscribers} from '../../bus/work/remote.js';
import type {Announced} from '../../executor/contract/announcement.js';
import type {Checkpoints} from '../format/checkpoints.js';
import {decode} from '../format/codec.js';
import type {JobRecord, TickRecord} from '../format/records.js';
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
Another service cannot know of a subscriber's `when` and switches, so they are asked here, until it has made a start.
*/
export function isWanted(
	{subscriber, from, input}: JobRecord,
	earlier: Checkpoints | undefined,
	matching: MatchingSubscribers | undefined,
	{settings}: WorkerContext,
): boolean {
	return (
		from === undefined
		|| earlier?.hasProgress === true
		|| matching!.admits(subscriber!, decode(input) as Announced, settings.logger)
	);
}
