import {Ambient} from '../../common/ambient.js';
import {type Logger, logError} from '../../common/logger.js';
import type {Activity, Carrier, ActivityDescription, ActivityEnd, Probe, ActivityWatcher} from './activity.js';

/** The tools that are attached to one bus, and what is running on it. */
export class Tools {
	readonly probes = new Set<Probe>();
	readonly running = new Ambient<Observation>();
	readonly #logger: Logger;
	#count = 0;

	constructor(logger: Logger) {
		this.#logger = logger;
	}

	nextId(): number {
		return ++this.#count;
	}

	guard(action: () => void): void {
		try {
			action();
		} catch (error) {
			logError(this.#logger, 'a tool that observes the bus failed', error);
		}
	}
}

/**
An activity that has begun, as all attached tools follow it. It keeps neither its data nor its parent, as a timer that
the user's code sets keeps it.
*/
export class Observation {
	readonly runId: string;
	readonly event: ActivityDescription['event'];
	protected readonly tools: Tools;
	readonly #id: number;
	readonly #watchers = new Map<Probe, ActivityWatcher>();
	#hasEnded = false;

	constructor(tools: Tools, description: ActivityDescription, parent: Observation | undefined) {
		this.runId = description.runId;
		this.event = description.event;
		this.#id = tools.nextId();
		this.tools = tools;
		const activity: Activity = Object.assign(description, {id: this.#id, parentId: parent && parent.#id});
		for (const probe of tools.probes) {
			tools.guard(() => {
				const watcher = probe.begin(activity, parent && parent.#watchers.get(probe));
				if (watcher !== undefined) {
					this.#watchers.set(probe, watcher);
				}
			});
		}
	}

	get hasEnded(): boolean {
		return this.#hasEnded;
	}

	/** Begins a part of it. */
	begin(description: ActivityDescription): Observation {
		return new Observation(this.tools, description, this);
	}

	/** Calls `action` as a part of it. */
	within<Result>(action: () => Result): Result {
		let wrapped = action;
		for (const watcher of this.#watchers.values()) {
			if (watcher.around !== undefined) {
				const inner = wrapped;
				wrapped = () => watcher.around!(inner);
			}
		}

		return this.tools.probes.size === 0 ? wrapped() : this.tools.running.run(this, wrapped);
	}

	/** What a job has to take along to be seen as following from it, if anything. */
	carrier(): Carrier | undefined {
		const carrier: Carrier = {};
		for (const watcher of this.#watchers.values()) {
			this.tools.guard(() => watcher.inject?.(carrier));
		}

		return Object.keys(carrier).length === 0 ? undefined : carrier;
	}

	/** Says that this attempt, which has ended, was the last of a detached task that failed. */
	failedTask(): void {
		for (const watcher of this.#watchers.values()) {
			this.tools.guard(() => watcher.failedTask?.());
		}
	}

	/** Only the first call counts. */
	end(end: ActivityEnd): void {
		if (this.#hasEnded) {
			return;
		}

		this.#hasEnded = true;
		for (const watcher of this.#watchers.values()) {
			this.tools.guard(() => {
				watcher.end(end);
			});
		}
	}
}
