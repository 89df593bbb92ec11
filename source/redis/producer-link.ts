import {createRedisBackend, type RedisQueueBackend} from 'bullmq';
import {noop} from '../common/promises.js';
import {keepFailed} from '../queue/store/keeping.js';
import {callerPersistence, type Persistence} from '../queue/link/persistence.js';
import type {CallerScope} from '../queue/store/producer-store.js';
import {BullmqGuard} from './bullmq-guard.js';
import {type LinkOptions, QueueLink} from './queue-link.js';

/** The submitting side's link to one queue, which the parts of its store share. */
export class ProducerLink extends QueueLink {
	readonly backend: RedisQueueBackend;
	readonly guard: BullmqGuard;
	readonly keep: number;
	readonly #connectTimeout: number;

	constructor(options: LinkOptions, keep: number) {
		super(options, 'executor', 250);
		this.keep = keep;
		this.#connectTimeout = options.connectTimeout;
		const bullOptions = {
			connection: this.commands.client,
			prefix: options.prefix,
			skipWaitingForReady: true,
			skipVersionCheck: true,
		};
		this.backend = createRedisBackend(this.name, bullOptions);
		this.backend.on('error', noop);
		this.guard = new BullmqGuard(this, this.backend);
	}

	ages(): number[] {
		return [Date.now(), this.keep, keepFailed];
	}

	persistence(scope: CallerScope): Persistence {
		return callerPersistence(this, scope, this.#connectTimeout);
	}

	persist<Result>(scope: CallerScope, action: (mayHaveRun: boolean) => Promise<Result>): Promise<Result> {
		return this.commands.persist(this.guard.before(action), this.persistence(scope));
	}

	/** The same as `persist`, for an action that stores nothing. */
	read<Result>(scope: CallerScope, action: () => Promise<Result>): Promise<Result> {
		return this.commands.persist(this.guard.beforeReading(action), this.persistence(scope));
	}
}
