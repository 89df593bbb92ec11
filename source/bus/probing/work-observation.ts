import {waitOf} from '../../executor/definition/graph.js';
import {
	type CallWatcher,
	outerPathOf,
	type StepWatcher,
	type WatchedAttempt,
} from '../../executor/running/step-watcher.js';
import type {ActivityEnd} from './activity.js';
import {Observation} from './observation.js';

function statusAfterFailure({submission, lane: {execution}}: WatchedAttempt): ActivityEnd['status'] {
	if (!execution.aborted) {
		return 'failed';
	}

	return submission.journal?.lost ? 'suspended' : 'aborted';
}

/**
A submission or a job, whose parts are its attempts and undos. It keeps none that has ended, as a step may submit
without end.
*/
export class WorkObservation extends Observation implements StepWatcher {
	/** The calls that have not ended, and their paths. */
	readonly #open = new Map<string, Observation>();
	readonly #paths = new WeakMap<Observation, string>();
	/** The attempt that failed last in each lane of a detached task. */
	readonly #failedInTasks = new WeakMap<WatchedAttempt['lane'], Observation>();

	attempt(attempt: WatchedAttempt, input: unknown): CallWatcher {
		return this.#watch('attempt', attempt, input, this.#outerOf(attempt.path));
	}

	undo(attempt: WatchedAttempt, output: unknown): CallWatcher {
		return this.#watch('undo', attempt, output, this);
	}

	detachedTaskFailed(lane: WatchedAttempt['lane']): void {
		this.#failedInTasks.get(lane)?.failedTask();
	}

	/** The lanes of a job that goes to sleep are dropped, and so never end their calls. */
	override end(end: ActivityEnd): void {
		if (end.status === 'suspended') {
			for (const call of [...this.#open.values()].reverse()) {
				call.end(end);
			}
		}

		super.end(end);
	}

	/**
	The call that a step is a part or nested Work of. If that has ended without waiting, only the async context still
	knows it.
	*/
	#outerOf(path: string): Observation {
		const outerPath = outerPathOf(path);
		if (outerPath === undefined) {
			return this;
		}

		const running = this.tools.running.value;
		const isOuter = running !== undefined && this.#paths.get(running) === outerPath;
		return isOuter ? running : (this.#open.get(outerPath) ?? this);
	}

	#watch(kind: 'attempt' | 'undo', attempt: WatchedAttempt, data: unknown, outer: Observation): CallWatcher {
		const {step, number, path, key, lane} = attempt;
		const wait = waitOf(step)?.kind;
		const isDetached = kind === 'attempt' && lane.kind === 'detached';
		const call = outer.begin({
			kind,
			name: step.name,
			event: this.event,
			runId: this.runId,
			data,
			isDetached,
			attempt: number,
			path,
			key,
			waitsFor: kind === 'undo' || wait === 'parts' ? undefined : wait,
		});
		this.#open.set(path, call);
		this.#paths.set(call, path);
		return {
			call: action => call.within(action),
			end: (failure, result) => {
				if (this.#open.get(path) === call) {
					this.#open.delete(path);
				}

				if (failure === undefined) {
					call.end({status: 'completed', result});
					return;
				}

				if (isDetached) {
					this.#failedInTasks.set(lane, call);
				}

				call.end({status: statusAfterFailure(attempt), error: failure.error});
			},
		};
	}
}
