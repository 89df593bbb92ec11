import type {RunInfo} from '../../common/lineage.js';
import type {Callable} from '../registry/registration.js';
import type {EventName} from '../types/events.js';
import type {Outcome} from '../types/run.js';
import type {Run} from './run.js';

/** How a run ended, as it stood at that moment: a late `next()` may reopen it afterwards. */
export class OutcomeSnapshot {
	readonly status: Outcome['status'];
	readonly event: EventName;
	readonly data: unknown;
	readonly result: unknown;
	readonly error: unknown;
	readonly source: string | undefined;
	readonly replies: unknown[];
	readonly #run: Run;

	constructor(run: Run, replies: unknown[]) {
		const {status, handle} = run;
		this.status = status!;
		this.event = handle.event;
		this.data = handle.data;
		this.result = status === 'failed' || status === 'aborted' ? undefined : handle.result;
		this.error = run.error;
		this.source = run.source;
		this.replies = replies;
		this.#run = run;
	}

	get run(): RunInfo {
		const {id, parentId, rootId, state} = this.#run.lineage;

		// Code that was aborted has no say in the state that is reported either.
		return {id, parentId, rootId, state: this.#run.status === 'aborted' ? {...state} : state};
	}

	/** Each reader gets a plain object of its own, so that none can change another's. Its `run` is not enumerable. */
	toOutcome(): Outcome {
		const {status, event, data, result, error, source, replies} = this;
		const outcome = {status, event, data, result, error, source, replies};
		return Object.defineProperty(outcome, 'run', {value: this.run, writable: true}) as Outcome;
	}
}

export const outcomeOf = (run: Run): Outcome => new OutcomeSnapshot(run, []).toOutcome();

/** A function that declares no parameter at all may well take them as `...rest`. */
function declaresNoOutcome({handler}: Callable): boolean {
	const {length} = handler as () => unknown;
	return length === 1 || length === 2;
}

/**
The outcome that a run's after hooks share. Making a plain object adds a third to the time of a short run (benchmark:
200 names), so hooks that declare no parameter for it get a snapshot, which has the same properties.
*/
export function outcomeForHooks(run: Run, replies: unknown[]): Outcome {
	const snapshot = new OutcomeSnapshot(run, replies);
	return run.route.after.every(declaresNoOutcome) ? (snapshot as Outcome) : snapshot.toOutcome();
}
