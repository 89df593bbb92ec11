import type {Callable} from '../../core/registry/registration.js';
import type {Watcher} from '../../core/run/route.js';
import type {Run} from '../../core/run/run.js';
import type {EventName} from '../../core/types/events.js';
import type {Outcome} from '../../core/types/run.js';
import {noop} from '../../common/promises.js';
import type {CallKind} from './activity.js';
import type {Observation} from './observation.js';

/** Follows one run, as the watcher of a route that is the run's own. */
export class RunWatcher implements Watcher {
	readonly started = noop;
	readonly observation: Observation;
	readonly #other: Watcher | undefined;
	readonly #calls: Observation[] = [];
	#afterHooks: Observation[] | undefined;

	constructor(observation: Observation, other: Watcher | undefined) {
		this.observation = observation;
		this.#other = other;
	}

	/** Nothing for a run that began before the first tool was attached. */
	static of({route: {watcher}}: Run): RunWatcher | undefined {
		return watcher instanceof RunWatcher ? watcher : undefined;
	}

	beginCall(kind: CallKind, name: string, event: EventName, data: unknown): Observation {
		const call = this.observation.begin({kind, name, event, runId: this.observation.runId, data});
		(kind === 'after hook' ? (this.#afterHooks ??= []) : this.#calls).push(call);
		return call;
	}

	time(callable: Callable, event: EventName): (wasPassedOver: boolean) => void {
		return this.#other?.time(callable, event) ?? noop;
	}

	settled(outcome: Outcome): void {
		const {status, error, result, source} = outcome as Outcome<unknown, unknown>;

		// What an abort gave up on may never end.
		for (const call of status === 'aborted' ? this.#calls : []) {
			call.end({status, error});
		}

		// One that is still running was given up on, whatever became of its run.
		for (const hook of this.#afterHooks ?? []) {
			hook.end({status: 'aborted', error: status === 'aborted' ? error : undefined});
		}

		this.observation.end({status, error, result, source});
		this.#other?.settled(outcome);
	}
}
