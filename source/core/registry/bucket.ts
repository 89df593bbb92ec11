import {addTo, deleteFrom} from '../../common/set-index.js';
import {isHandlerOrListener, type Kind, type Registration} from './registration.js';

/** Everything registered under one name or pattern. */
export class Bucket {
	readonly registrations = new Set<Registration>();
	/** Handlers and listeners. */
	listenerCount = 0;
	/** Whatever the features keep with it. */
	detail: unknown = undefined;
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
		this.listenerCount += isHandlerOrListener(registration.kind) ? change : 0;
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
