import {waitOf} from '../../executor/definition/graph.js';
import {type CallWatcher, outerPathOf, type WatchedAttempt} from '../../executor/running/step-watcher.js';
import type {Ending} from './activity.js';
import {Observation} from './observation.js';
import type {ObservedWork} from './probing.js';

function statusAfterFailure({submission, lane: {execution}}: WatchedAttempt): Ending['status'] {
	if (!execution.aborted) {
		return 'failed';
	}

	return submission.journal?.lost ? 'suspended' : 'aborted';
}

/** A submission or a job. */
export class WorkObservation extends Observation implements ObservedWork {
	/** The latest call at each path. */
	readonly #calls = new Map<string, Observation>();

	attempt(attempt: WatchedAttempt, input: unknown): CallWatcher {
		return this.#watch('attempt', attempt, input, this.#calls.get(outerPathOf(attempt.path)!));
	}

	undo(attempt: WatchedAttempt, output: unknown): CallWatcher {
		return this.#watch('undo', attempt, output, undefined);
	}

	/** The lanes of a job that goes to sleep are dropped, and so never end their calls. */
	override end(ending: Ending): void {
		for (const call of ending.status === 'suspended' ? [...this.#calls.values()].reverse() : []) {
			call.end(ending);
		}

		super.end(ending);
	}

	#watch(
		kind: 'attempt' | 'undo',
		attempt: WatchedAttempt,
		data: unknown,
		outer: Observation | undefined,
	): CallWatcher {
		const {step, number, path, key} = attempt;
		const wait = waitOf(step)?.kind;
		const waitsFor = kind === 'undo' || wait === 'branches' ? undefined : wait;
		const call = (outer ?? this).begin({
			kind,
			name: step.name,
			event: this.event,
			runId: this.runId,
			data,
			attempt: number,
			path,
			key,
			waitsFor,
		});
		this.#calls.set(path, call);
		return {
			call: action => call.within(action),
			end(failure, result) {
				call.end(
					failure === undefined
						? {status: 'completed', result}
						: {status: statusAfterFailure(attempt), error: failure.error},
				);
			},
		};
	}
}
