import {logError} from '../common/logger.js';
import {isolate} from '../common/promises.js';
import {type Subscription, toDisposable} from '../disposables/subscription.js';
import type {Address} from './addressing.js';
import type {Core} from './core.js';
import {matches} from './names.js';
import {blank, type Invoke, type Kind, type Registration} from './registry/registration.js';
import type {EventName} from './types/events.js';

export type Fields = Partial<
	Pick<Registration, 'context' | 'id' | 'handler' | 'priority' | 'isGuard' | 'needsRun' | 'detail'>
>;

let registrationCount = 0;

/** The `order` that the following registration will get, on whichever bus. */
export const upcomingOrder = (): number => registrationCount;

const nowhere = Symbol('no event');

/** Where to register what belongs to a group, but to no event. */
export const withoutEvent = (groups: readonly string[]): Address => ({event: nowhere, groups});

/** One of a binding's registrations that an event still reaches. */
export const registrationFor = ({registrations}: Binding, event: EventName): Registration | undefined =>
	registrations.find(registration => !registration.removed && matches(registration.event, event));

/**
What one call of `on`, `listen` or the like made: a registration for each name, and the Subscription that ends with the
last of them.
*/
export class Binding {
	readonly subscription: Subscription = toDisposable(this.#end.bind(this));
	readonly core: Core;
	/** No literal: see `blank`. */
	readonly registrations = Array.of<Registration>();
	#live = 0;
	#cleanups: Array<() => void> | undefined;

	constructor(core: Core) {
		this.core = core;
	}

	get first(): Registration {
		return this.registrations[0]!;
	}

	onEnd(cleanup: () => void): void {
		if (this.subscription.disposed) {
			cleanup();
		} else {
			this.#cleanups ??= [];
			this.#cleanups.push(cleanup);
		}
	}

	add(
		kind: Kind,
		addresses: readonly Address[],
		invoke: Invoke,
		{context, id, handler, priority = 0, isGuard = false, needsRun = false, detail}: Fields,
	): void {
		const {registry} = this.core;
		const onRemoved = (): void => {
			if (--this.#live === 0) {
				this.subscription();
			}
		};

		this.#live = addresses.length;
		for (const {event, groups} of addresses) {
			// A signal that had fired already, or whoever was told of the change before, may have ended it or the bus.
			if (this.subscription.disposed || this.core.destroyed) {
				this.subscription();
				return;
			}

			const replaced = id === undefined ? undefined : this.#findReplaced(kind, id, event, groups.at(-1));
			const registration: Registration = {
				...blank,
				kind,
				invoke,
				context,
				id,
				handler,
				isGuard,
				needsRun,
				event,
				groups,
				priority,
				order: registrationCount++,
				detail,
				onRemoved,
			};
			this.registrations.push(registration);
			if (replaced !== undefined) {
				replaced.succession ??= {latest: registration};
				replaced.succession.latest = registration;
				registration.succession = replaced.succession;
			}

			// In this order, so that the name is never without a subscriber in between.
			registry.add(registration, replaced !== undefined);
			if (replaced !== undefined) {
				registry.remove(replaced);
			}
		}
	}

	/** An id is unique among the registrations of one kind, name and group. */
	#findReplaced(kind: Kind, id: unknown, event: EventName, group: string | undefined): Registration | undefined {
		const candidates = this.core.registry.buckets.get(event)?.find(id);
		return candidates?.find(other => other.id === id && other.kind === kind && other.groups.at(-1) === group);
	}

	#end(): void {
		for (const registration of this.registrations) {
			this.core.registry.remove(registration);
		}

		for (const cleanup of this.#cleanups ?? []) {
			void isolate(cleanup, error => {
				logError(this.core.logger, 'removing a listener from another emitter failed', error);
			});
		}
	}
}
