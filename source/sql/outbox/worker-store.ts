import type {Dialect} from '../dialect.js';
import type {WorkerLink} from '../link.js';
import {SqlWorkerStore, type WorkerTimes} from '../worker-store.js';
import {Mover} from './mover.js';

/** A worker's store that also moves the rows whose executor has died, or did not wait for their commit. */
export class OutboxWorkerStore extends SqlWorkerStore {
	readonly #mover: Mover;
	readonly #pollInterval: number;

	constructor(link: WorkerLink, sql: Dialect, settings: WorkerTimes) {
		super(link, sql, settings);
		this.#mover = new Mover(link, sql);
		this.#pollInterval = settings.pollInterval ?? 1000;
	}

	override async start(offers: readonly string[]): Promise<void> {
		await super.start(offers);
		if (!this.untilRetired.aborted) {
			this.untilRetired.onAbort(this.#mover.poll(this.#pollInterval));
		}
	}
}
