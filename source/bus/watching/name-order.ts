import type {Bucket} from '../../core/registry/bucket.js';
import type {Registration} from '../../core/registry/registration.js';

/** How many receivers a name has in a group, and the order of the first since it had none. */
type Tally = {count: number; readonly since: number};

const groupTallies = new WeakMap<Bucket, Map<string, Tally>>();

/** Notes that a receiver came or went. The bucket itself keeps the same for the whole bus. */
export function tallyGroups(bucket: Bucket, {groups, order}: Registration, change: 1 | -1): void {
	for (const group of groups) {
		const tallies = groupTallies.get(bucket) ?? new Map<string, Tally>();
		const tally = tallies.get(group) ?? {count: 0, since: order};
		tally.count += change;
		tallies[tally.count === 0 ? 'delete' : 'set'](group, tally);
		groupTallies.set(bucket, tallies);
	}
}

/** A name keeps its place among the others for as long as it has any receiver, as on Node's emitter. */
export const placeOf = (bucket: Bucket, group: string | undefined): number => group === undefined ? bucket.receivingSince : groupTallies.get(bucket)!.get(group)!.since;
