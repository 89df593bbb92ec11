import {quote} from '../../common/arguments.js';
import {type Logger, logWarning} from '../../common/logger.js';
import type {Lease} from '../store/lease.js';

/** Warns of jobs that hold a slot while the child that they await sleeps, once for each event on a worker. */
export class SleepingChildren {
	readonly #logger: Logger;
	readonly #warnedOf = new Set<string>();

	constructor(logger: Logger) {
		this.#logger = logger;
	}

	async check(parent: Lease): Promise<void> {
		const {event} = parent;
		const child = this.#warnedOf.has(event) ? undefined : await parent.findSleepingChild();
		if (child !== undefined && !this.#warnedOf.has(event)) {
			this.#warnedOf.add(event);
			logWarning(
				this.#logger,
				`a job of event ${quote(event)} awaits a sleeping child of event ${quote(child)}, and holds a slot of its `
					+ 'worker until that wakes. Emit the child without awaiting it, and `receive` a message from it instead.',
			);
		}
	}
}
