import type {Bucket} from '../../core/registry/bucket.js';
import type {Registration} from '../../core/registry/registration.js';

/** How many receivers a name has, on the whole bus or in one group. */
class Tally {
	count = 0;
	/** The order of the first since there were none. */
	since = 0;
	/** Of the whole bus: the same for each group that has any. */
	groups: Map<string, Tally> | undefined = undefined;

	note(order: number, change: 1 | -1): void {
		this.since = this.count === 0 ? order : this.since;
		this.count += change;
	}
}

const tallyOf = (bucket: Bucket): Tally => (bucket.detail ??= new Tally()) as Tally;

/** Notes that a receiver came or went. */
export function countReceiver(bucket: Bucket, {groups, order}: Registration, change: 1 | -1): void {
	const whole = tallyOf(bucket);
	whole.note(order, change);
	for (const group of groups) {
		const tally = (whole.groups ??= new Map<string, Tally>()).get(group) ?? new Tally();
		tally.note(order, change);
		whole.groups[tally.count === 0 ? 'delete' : 'set'](group, tally);
	}
}

export const receiverCountOf = (bucket: Bucket): number => tallyOf(bucket).count;

/** A name keeps its place among the others for as long as it has any receiver, as on Node's emitter. */
export const placeOf = (bucket: Bucket, group: string | undefined): number => (group === undefined ? tallyOf(bucket) : tallyOf(bucket).groups!.get(group)!).since;
