import {checkOptions, quote} from '../../common/arguments.js';
import {makeAssignable} from '../../common/assignable.js';
import {awaitChild, type ChildEmitter, emitChild} from '../../common/children.js';
import type {Lineage, UntypedState} from '../../common/lineage.js';
import {ownedPromise} from '../../common/owned-promise.js';
import {cancelRules, type CancelOptions} from '../../common/run-options.js';
import type {Untyped} from '../../common/untyped.js';
import {refuseTransactionOfEmit} from '../contract/transaction.js';
import type {Attempt} from './attempt.js';
import {checkWork, findWait} from '../definition/check-work.js';
import type {RunContext, WorkContext, WorkDefinition} from '../definition/work.js';

const noBus: ChildEmitter = {
	emitChild(_lineage, _event, _data, parent) {
		const error = new Error(
			'Only the Work of an event can emit. '
				+ 'This Work was submitted to an executor without a bus, or by a bus from another copy of chainbus.',
		);
		if (parent === undefined) {
			throw error;
		}

		return Promise.reject(error);
	},
};

const busOf = ({submission}: Attempt): ChildEmitter => submission.run?.bus ?? noBus;

function childOf(attempt: Attempt): Lineage {
	const {submission} = attempt;
	return submission.lineage.child(submission.state, attempt.takeChildKey());
}

async function submit(
	attempt: Attempt,
	work: WorkDefinition,
	input: unknown,
	options: CancelOptions | undefined,
): Promise<unknown> {
	if (checkWork(work, true)) {
		throw new TypeError(
			`Expected no sleep or receive in Work that step ${quote(attempt.step.name)} submits, `
				+ `as that step would have to run again to go on, got step ${quote(findWait(work)!.name)}. `
				+ 'Make it part of the definition.',
		);
	}

	checkOptions(options, cancelRules);
	const {lane, path, step} = attempt;
	const sources = {
		signal: options?.signal,
		timeout: options?.timeout,
		subject: () => `Work submitted by step ${quote(step.name)}`,
	};
	return lane.execution.nest(work, input, `${path}.n${attempt.count('submitted')}.`, attempt, sources);
}

function staying({submission}: Attempt, started: Promise<unknown>): Promise<Untyped> {
	submission.waitKeeper?.stayFor?.(started);
	return started;
}

/**
What a step sees of its attempt. The functions are getters so that they can be destructured, yet cost nothing unused.
*/
export class StepContext implements WorkContext {
	readonly attempt: number;
	readonly previous: unknown;
	readonly #attempt: Attempt;

	static {
		// Programs keep things of their own on `context`, also under these names.
		makeAssignable(this.prototype, ['state', 'runId', 'emit', 'emitAsync']);
	}

	constructor(attempt: Attempt) {
		this.attempt = attempt.number;
		this.previous = attempt.previous;
		this.#attempt = attempt;
	}

	/**
	Vue leaves an object with a tag unwrapped. Behind its Proxy the private fields would be out of reach.

	@internal
	*/
	get [Symbol.toStringTag](): string {
		return 'WorkContext';
	}

	static attemptOf(context: WorkContext): Attempt {
		return (context as StepContext).#attempt;
	}

	get name(): string {
		return this.#attempt.step.name;
	}

	get value(): unknown {
		return this.#attempt.step.value;
	}

	get signal(): AbortSignal {
		return this.#attempt.owner.signal;
	}

	get key(): string {
		this.#attempt.hasGivenKey = true;
		return this.#attempt.key;
	}

	get id(): string {
		return this.#attempt.id;
	}

	get state(): WorkContext['state'] {
		return this.#attempt.submission.state;
	}

	get runId(): string {
		return this.#attempt.submission.lineage.id;
	}

	get complete(): WorkContext['complete'] {
		return result => {
			this.#attempt.completion = {result};
		};
	}

	get submit(): WorkContext['submit'] {
		return (work, input, options): Promise<Untyped> => {
			const {owner, submission} = this.#attempt;
			return staying(
				this.#attempt,
				ownedPromise(submit(this.#attempt, work, input, options), owner, () =>
					submission.place(`Work submitted by step ${quote(this.name)}`),
				),
			);
		};
	}

	get emit(): RunContext<UntypedState>['emit'] {
		return (event, data, options?: unknown) => {
			refuseTransactionOfEmit(options);
			return emitChild(busOf(this.#attempt), childOf(this.#attempt), this.#attempt.owner, event, data);
		};
	}

	get emitAsync(): RunContext<UntypedState>['emitAsync'] {
		return (event, data, options) =>
			staying(
				this.#attempt,
				awaitChild(busOf(this.#attempt), childOf(this.#attempt), this.#attempt.owner, event, data, options),
			);
	}
}
