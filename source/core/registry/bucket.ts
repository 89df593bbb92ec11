import {addTo, deleteFrom} from '../../common/set-index.js';
import {isHandlerOrListener, type Kind, type Registration} from './registration.js';

/** How many receivers there are, and the order of the first since there were none. */
type Tally = {count: number; since: number};

function count(tally: Tally, {order}: Registration, change: 1 | -1): number {
	tally.since = tally.count === 0 ? order : tally.since;
	return tally.count += change;
}

/** Everything registered under one name or pattern. */
export class Bucket {
	readonly registrations = new Set<Registration>();
	/** Handlers and listeners. */
	listenerCount = 0;
	readonly receivers: Tally = {count: 0, since: 0};
	#groupReceivers: Map<string, Tally> | undefined;
	/** By id and by function. Built at the first look-up, so that removing many one by one is not quadratic. */
	#index: Map<unknown, Set<Registration>> | undefined;

	add(registration: Registration): void {
		this.registrations.add(registration);
		this.#account(registration, 1);
	}

	delete(registration: Registration): void {
		this.registrations.delete(registration);
		this.#account(registration, -1);
	}

	receiversIn(group: string | undefined): Readonly<Tally> | undefined {
		return group === undefined ? this.receivers : this.#groupReceivers?.get(group);
	}

	ofKind(kind: Kind): Registration[] {
		const found: Registration[] = [];
		for (const registration of this.registrations) {
			if (registration.kind === kind) {
				registration.position = found.push(registration);
			}
		}

		return found;
	}

	find(handlerOrId: unknown): Registration[] {
		if (this.#index === undefined) {
			this.#index = new Map();
			for (const registration of this.registrations) {
				this.#reindex(registration, addTo);
			}
		}

		return [...this.#index.get(handlerOrId) ?? []];
	}

	#account(registration: Registration, change: 1 | -1): void {
		const {kind, groups} = registration;
		this.listenerCount += isHandlerOrListener(kind) ? change : 0;
		if (kind.receives) {
			count(this.receivers, registration, change);
			for (const group of groups) {
				const tallies = this.#groupReceivers ??= new Map<string, Tally>();
				const tally = tallies.get(group) ?? {count: 0, since: 0};
				void (count(tally, registration, change) === 0 ? tallies.delete(group) : tallies.set(group, tally));
			}
		}

		if (this.#index !== undefined) {
			this.#reindex(registration, change === 1 ? addTo : deleteFrom);
		}
	}

	#reindex(registration: Registration, update: typeof addTo): void {
		for (const key of [registration.id, registration.handler]) {
			if (key !== undefined) {
				update(this.#index!, key, registration);
			}
		}
	}
}
