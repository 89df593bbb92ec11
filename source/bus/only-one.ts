import {quote} from '../common/arguments.js';
import type {Address} from '../core/addressing.js';
import type {Kind} from '../core/registry/registration.js';
import type {View} from '../core/view.js';

/** For the kinds of which a name has only one. */
export function checkHasNone(view: View, kind: Kind, what: string, addresses: readonly Address[]): void {
	for (const {event} of addresses) {
		if (view.core.registry.buckets.get(event)?.ofKind(kind).length) {
			throw new Error(`Event ${quote(event)} already has ${what}. Dispose its Subscription before setting another.`);
		}
	}
}
