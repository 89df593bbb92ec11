import {addTo, deleteFrom} from '../../common/set-index.js';
import type {Kind, Registration} from './registration.js';

/** Everything registered under one name or pattern. */
export class Bucket {
	readonly registrations = new Set<Registration>();
	/** Whatever the features keep with it. */
	detail: unknown = undefined;
	/** By id and by function. Built at the first look-up, so that removing many one by one is not quadratic. */
	#index: Map<unknown, Set<Registration>> | undefined;

	add(registration: Registration): void {
		this.registrations.add(registration);
		this.#reindex(registration, addTo);
	}

	delete(registration: Registration): void {
		this.registrations.delete(registration);
		this.#reindex(registration, deleteFrom);
	}

	ofKind(kind: Kind): Registration[] {
		const found: Registration[] = [];
		for (const registration of this.registrations) {
			if (registration.kind === kind) {
				found.push(registration);
				registration.position = found.length;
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

		return [...(this.#index.get(handlerOrId) ?? [])];
	}

	#reindex(registration: Registration, update: typeof addTo): void {
		for (const key of [registration.id, registration.handler]) {
			if (key !== undefined && this.#index !== undefined) {
				update(this.#index, key, registration);
			}
		}
	}
}
