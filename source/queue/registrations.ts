import {quote} from '../common/arguments.js';
import {type Logger, logWarning} from '../common/logger.js';
import {every} from './every.js';
import type {LocalSubscriber, Registration} from './store/services.js';
import type {WorkerStore} from './store/worker-store.js';
import type {WorkFinder} from './work-finder.js';

/** Keeps a worker's subscribers registered with the queue of one other service. */
export class Registrations {
	readonly #store: WorkerStore;
	readonly #works: WorkFinder;
	readonly #queue: string;
	readonly #logger: Logger;
	/** The events that this worker has registered, as JSON, by subscriber. */
	readonly #registered = new Map<string, string>();
	/** Those that `unsubscribe` has ended. Only this worker still knows that if the store loses its data. */
	readonly #ended = new Set<string>();

	constructor(store: WorkerStore, works: WorkFinder, queue: string, logger: Logger) {
		this.#store = store;
		this.#works = works;
		this.#queue = queue;
		this.#logger = logger;
	}

	/** Rejects if it cannot register. From then on it looks at each interval, until the worker retires. */
	async start(interval: number): Promise<void> {
		const subscribers = this.#subscribers();
		if (subscribers.length > 0) {
			await this.#store.registry.registerAtStart(this.#queue, subscribers);
			this.#noteRegistered(subscribers);
		}

		void every(interval, this.#store.untilRetired, () => this.#renew());
	}

	#subscribers(): LocalSubscriber[] {
		return this.#works.subscriptions().filter(({events}) => events.length > 0);
	}

	/** Registers only what has changed here or was lost there, or `unsubscribe` would not last. */
	async #renew(): Promise<void> {
		const subscribers = this.#subscribers();
		const changed = subscribers.filter(({name, events}) => this.#registered.get(name) !== JSON.stringify(events));
		const lost = await this.#findLost(subscribers.filter(subscriber => !changed.includes(subscriber)));
		const due = [...changed, ...lost];
		if (due.length === 0 || !(await this.#store.registry.register(this.#queue, due))) {
			return;
		}

		this.#noteRegistered(due);
		for (const {name} of lost) {
			logWarning(
				this.#logger,
				`queue ${quote(this.#queue)} had lost the registration of subscriber ${quote(name)}. `
					+ 'It is registered again, and has missed the events in between.',
			);
		}
	}

	async #findLost(subscribers: readonly LocalSubscriber[]): Promise<LocalSubscriber[]> {
		if (subscribers.length === 0) {
			return [];
		}

		const names = subscribers.map(({name}) => name);
		const found = await this.#store.registry.lookUp(this.#queue, names);
		if (found === undefined) {
			return [];
		}

		for (const [index, name] of names.entries()) {
			if (found[index] === 'ended') {
				this.#ended.add(name);
			} else if (found[index] !== 'unknown') {
				this.#ended.delete(name);
			}
		}

		return subscribers.filter(({name, events}, index) => !this.#ended.has(name) && !covers(found[index]!, events));
	}

	#noteRegistered(subscribers: readonly LocalSubscriber[]): void {
		for (const {name, events} of subscribers) {
			this.#registered.set(name, JSON.stringify(events));
			this.#ended.delete(name);
		}
	}
}

/** A store that was restored from a backup may have only some of the events. */
const covers = (registration: Registration, events: readonly string[]): boolean =>
	typeof registration !== 'string' && events.every(event => registration.includes(event));
