import type {RepeatOptions} from 'bullmq';
import type {QueueLink} from './queue-link.js';
import {repeatStrategy} from './repeat-strategy.js';

/**
The time from which to look for a schedule's following tick. A dashboard can promote a tick, which is then taken before
its time. That time must not tick again, and BullMQ ends a schedule whose following tick exists already.
*/
export async function pastTakenTicks(
	link: QueueLink,
	schedulerId: string,
	repeat: RepeatOptions,
	start: number,
): Promise<number> {
	let after = start;
	let next = repeatStrategy(after, repeat);
	while (next !== undefined && (await link.script('wasTickTaken', [], schedulerId, next)) === 1) {
		after = next;
		next = repeatStrategy(after, repeat);
	}

	return after;
}
