import {type Callable, nameOf} from '../../core/registry/registration.js';
import type {Run} from '../../core/run/run.js';
import type {HandlerWatcher, RunWatcher} from '../../core/run/watcher.js';
import type {EventName} from '../../core/types/events.js';
import type {Outcome} from '../../core/types/run.js';
import {enqueueKey} from '../work/work-step.js';
import type {CallKind} from './activity.js';
import {Observation, type Tools} from './observation.js';

/** A run, whose parts are the calls of its handlers, listeners and hooks, and its Work. */
export class RunObservation extends Observation implements RunWatcher {
	readonly isEnqueued: boolean;
	/** Those that have not ended. */
	readonly #calls = new Map<Observation, CallKind>();

	constructor(tools: Tools, {event, handle: {data}, lineage: {id, parentId, rootId}, options}: Run) {
		// A server or a timer that a handler started long ago does not make that handler the parent of all that it emits.
		const running = tools.running.value;
		const parent = running?.hasEnded && running.runId !== parentId ? undefined : running;
		super(
			tools,
			{kind: 'run', name: String(event), event, runId: id, data, parentRunId: parentId, rootRunId: rootId},
			parent,
		);
		this.isEnqueued = options !== undefined && enqueueKey in options;
	}

	beginCall(callable: Callable, event: EventName, data: unknown): HandlerWatcher {
		const kind = callable.kind.word as CallKind;
		const call = this.begin({kind, name: nameOf(callable), event, runId: this.runId, data});
		this.#calls.set(call, kind);
		return {
			around: action => call.within(action),
			failed(error) {
				call.end({status: 'failed', error});
			},
			ended: (status, result) => {
				this.#calls.delete(call);
				call.end({status, result});
			},
		};
	}

	settled(outcome: Outcome): void {
		const {status, error, result, source} = outcome as Outcome<unknown, unknown>;

		// What was given up on may never end. An after hook that still runs was given up on, whatever became of its run.
		for (const [call, kind] of this.#calls) {
			if (status === 'aborted') {
				call.end({status, error});
			} else if (kind === 'after hook') {
				call.end({status: 'aborted'});
			}
		}

		this.#calls.clear();
		this.end({status, error, result, source});
	}
}
