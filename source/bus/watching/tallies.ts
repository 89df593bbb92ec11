import type {Bucket} from '../../core/registry/bucket.js';
import {isHandlerOrListener, type Registration} from '../../core/registry/registration.js';

/** How many receivers a name has, on the whole bus or in one group. */
class Tally {
	count = 0;
	/** The order of the first since there were none. */
	since = 0;

	note(order: number, change: 1 | -1): void {
		if (this.count === 0) {
			this.since = order;
		}

		this.count += change;
	}
}

class BusTally extends Tally {
	/** Handlers and listeners. */
	listeners = 0;
	/** For each group that has any receiver. */
	groups: Map<string, Tally> | undefined = undefined;
}

const tallyOf = (bucket: Bucket): BusTally => (bucket.detail ??= new BusTally()) as BusTally;

/** Notes that a receiver came or went. */
export function countReceiver(bucket: Bucket, registration: Registration, change: 1 | -1): void {
	const {kind, groups, order} = registration;
	const whole = tallyOf(bucket);
	whole.note(order, change);
	if (isHandlerOrListener(kind)) {
		whole.listeners += change;

		// One without a name may have to be named before it is planned.
		if (change === 1) {
			registration.position = whole.listeners;
		}
	}

	for (const group of groups) {
		whole.groups ??= new Map();
		const tally = whole.groups.get(group) ?? new Tally();
		tally.note(order, change);
		if (tally.count === 0) {
			whole.groups.delete(group);
		} else {
			whole.groups.set(group, tally);
		}
	}
}

export const listenerCountOf = (bucket: Bucket | undefined): number =>
	bucket === undefined ? 0 : tallyOf(bucket).listeners;

export const receiverCountOf = (bucket: Bucket): number => tallyOf(bucket).count;

/** A name keeps its place among the others for as long as it has any receiver, as on Node's emitter. */
export const placeOf = (bucket: Bucket, group: string | undefined): number =>
	(group === undefined ? tallyOf(bucket) : tallyOf(bucket).groups!.get(group)!).since;
