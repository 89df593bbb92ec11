import {checkOptions, quote} from '../common/arguments.js';
import {awaitChild, type ChildEmitter, emitChild} from '../common/children.js';
import type {Lineage, UntypedState} from '../common/lineage.js';
import {ownedPromise} from '../common/owned-promise.js';
import {cancelRules, type CancelOptions} from '../common/run-options.js';
import type {Untyped} from '../common/untyped.js';
import type {Attempt} from './attempt.js';
import {checkWork} from './check-work.js';
import type {RunContext, WorkContext, WorkDefinition} from './work.js';

const noBusError = (): Error => new Error('Only the Work of an event can emit. This Work was submitted to an executor without a bus.');

const noBus: ChildEmitter = {
	emitChild() {
		throw noBusError();
	},
	awaitChild: () => Promise.reject(noBusError()),
};

/** An undo counts from here, which keeps the keys of what it starts apart from those of what its step started. */
export const firstOfUndo = 1_000_000;

/** What a step sees of its attempt. The functions are getters so that they can be destructured, yet cost nothing unused. */
export class StepContext implements WorkContext {
	readonly attempt: number;
	readonly previous: unknown;
	readonly #attempt: Attempt;
	#submitted: number;
	#emitted: number;

	constructor(attempt: Attempt, countFrom = 0) {
		this.attempt = attempt.number;
		this.previous = attempt.previous;
		this.#attempt = attempt;
		this.#submitted = countFrom;
		this.#emitted = countFrom;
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
			return ownedPromise(this.#submit(work, input, options), owner, () => submission.place(`Work submitted by step ${quote(this.name)}`));
		};
	}

	get emit(): RunContext<UntypedState>['emit'] {
		return (event, data) => emitChild(this.#bus, this.#child(), this.#attempt.owner, event, data);
	}

	get emitAsync(): RunContext<UntypedState>['emitAsync'] {
		return (event, data, options) => awaitChild(this.#bus, this.#child(), this.#attempt.owner, event, data, options);
	}

	get #bus(): ChildEmitter {
		return this.#attempt.submission.run?.bus ?? noBus;
	}

	#child(): Lineage {
		const {submission, key, number} = this.#attempt;
		return submission.lineage.child(submission.state, `${key}.a${number}.e${this.#emitted++}`);
	}

	async #submit(work: WorkDefinition, input: unknown, options: CancelOptions | undefined): Promise<unknown> {
		checkWork(work);
		checkOptions(options, cancelRules);
		const {lane, path, owner, nestedLedger} = this.#attempt;
		const sources = {signal: options?.signal, timeout: options?.timeout, subject: () => `Work submitted by step ${quote(this.name)}`};
		return lane.execution.nest(work, input, `${path}.n${this.#submitted++}.`, owner, nestedLedger.inner(), sources);
	}
}
