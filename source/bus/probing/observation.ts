import {type Logger, logError} from '../../common/logger.js';
import type {Activity, Carrier, Description, Ending, Probe, Watch} from './activity.js';
import {Ambient} from './ambient.js';
import type {Observed} from './probing.js';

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

/** One activity. It keeps neither its data nor its parent, as a timer that the user's code sets keeps it. */
export class Observation implements Observed {
	readonly runId: string;
	readonly event: Description['event'];
	readonly #id: number;
	readonly #tools: Tools;
	readonly #watches = new Map<Probe, Watch>();
	#hasEnded = false;

	constructor(tools: Tools, description: Description, parent: Observation | undefined) {
		this.runId = description.runId;
		this.event = description.event;
		this.#id = tools.nextId();
		this.#tools = tools;
		const activity: Activity = Object.assign(description, {id: this.#id, parentId: parent && parent.#id});
		for (const probe of tools.probes) {
			tools.guard(() => {
				const watch = probe.begin(activity, parent && parent.#watches.get(probe));
				if (watch !== undefined) {
					this.#watches.set(probe, watch);
				}
			});
		}
	}

	get hasEnded(): boolean {
		return this.#hasEnded;
	}

	begin(description: Description): Observation {
		return new Observation(this.#tools, description, this);
	}

	within<Result>(action: () => Result): Result {
		let wrapped = action;
		for (const watch of this.#watches.values()) {
			if (watch.around !== undefined) {
				const inner = wrapped;
				wrapped = () => watch.around!(inner);
			}
		}

		return this.#tools.probes.size === 0 ? wrapped() : this.#tools.running.run(this, wrapped);
	}

	carrier(): Carrier | undefined {
		const carrier: Carrier = {};
		for (const watch of this.#watches.values()) {
			this.#tools.guard(() => watch.inject?.(carrier));
		}

		return Object.keys(carrier).length === 0 ? undefined : carrier;
	}

	end(ending: Ending): void {
		if (this.#hasEnded) {
			return;
		}

		this.#hasEnded = true;
		for (const watch of this.#watches.values()) {
			this.#tools.guard(() => {
				watch.end(ending);
			});
		}
	}
}
