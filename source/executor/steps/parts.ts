import {quote} from '../../common/arguments.js';
import {abortError} from '../../common/cancellation.js';
import {markAsOurs} from '../../common/copies.js';
import {Owner} from '../../common/owner.js';
import {defer, noop} from '../../common/promises.js';
import type {Untyped} from '../../common/untyped.js';
import {checkWork, listSteps} from '../definition/check-work.js';
import {type Nesting, nestingKey, nestingOf, waitKey} from '../definition/graph.js';
import type {WorkContext, WorkDefinition} from '../definition/work.js';
import type {Attempt} from '../running/attempt.js';
import {StepContext} from '../running/context.js';
import {Execution} from '../running/execution.js';
import type {Decision, Journal} from '../running/journal.js';

// The one way in which `parallel`, `branch`, `forEach` and `repeat` run the Work that they hold.

/** A branch, an item or a round. */
export type Part = {
	/** As in `Item 3`. */
	readonly title: string;
	/** Stands between the path of the step and those of the part's own steps. */
	readonly place: string;
	readonly work: WorkDefinition;
	readonly input: unknown;
};

/** Parts that run side by side, in the order of their numbers. The first failure aborts the others. */
class Siblings {
	readonly #attempt: Attempt;
	readonly #journal: Journal | undefined;
	readonly #count: number;
	readonly #partAt: (index: number) => Part;
	readonly #concurrency: number;
	readonly #owner: Owner;
	readonly #open = new Set<Execution>();
	readonly #outputs: Array<Promise<unknown>> = [];
	readonly #ended = defer();
	#failure: {readonly error: unknown} | undefined;
	#isStarting = false;
	/** The part that was last seen to be busy. Asking it first keeps many waiting parts from costing their square. */
	#busy: Execution | undefined;

	constructor(
		attempt: Attempt,
		journal: Journal | undefined,
		count: number,
		partAt: (index: number) => Part,
		concurrency: number,
	) {
		this.#attempt = attempt;
		this.#journal = journal;
		this.#count = count;
		this.#partAt = partAt;
		this.#concurrency = concurrency;
		this.#owner = new Owner(attempt.owner.logger, attempt.owner).belongTo(attempt.owner);
	}

	async run(): Promise<unknown[]> {
		const {lane, submission} = this.#attempt;
		this.#startMore();
		if (nestingOf(this.#attempt.step)?.hasCheckpoints) {
			lane.isIdle = this.#allWait.bind(this);
			submission.waitKeeper?.review();
		}

		await this.#ended.promise;
		const outputs = await Promise.all(this.#outputs);
		lane.isIdle = undefined;
		this.#owner.close();
		if (this.#owner.aborted) {
			throw this.#failure ? this.#failure.error : this.#owner.reason;
		}

		return outputs;
	}

	/** A part may end as it starts, as one that is replayed does, so this is a loop and not a recursion. */
	#startMore(): void {
		if (this.#isStarting) {
			return;
		}

		this.#isStarting = true;
		while (this.#outputs.length < this.#count && this.#open.size < this.#concurrency && !this.#owner.aborted) {
			this.#start(this.#partAt(this.#outputs.length));
		}

		this.#isStarting = false;
		if (this.#open.size === 0) {
			this.#ended.resolve();
		}
	}

	#start({title, place, work, input}: Part): void {
		const {submission, nestedLedger, attempts, path, step} = this.#attempt;
		const execution = new Execution(submission, 'part', this.#owner, nestedLedger, attempts, this.#journal);

		// Told synchronously, so that no further part starts after one has failed.
		const settled = (failure: {readonly error: unknown} | undefined): void => {
			if (failure !== undefined && !this.#owner.aborted) {
				this.#failure = failure;
				this.#owner.abort(abortError(`${title} of step ${quote(step.name)} failed`));
			}

			this.#open.delete(execution);
			this.#startMore();
		};

		this.#open.add(execution);
		this.#outputs.push(execution.promise.catch(noop));
		execution.listener = {settled};
		execution.follow(this.#owner);
		execution.start(work, input, `${path}.${place}.`);
	}

	#allWait(): boolean {
		if (this.#isStarting || (this.#busy !== undefined && this.#open.has(this.#busy) && !this.#busy.isIdle)) {
			return false;
		}

		this.#busy = [...this.#open].findLast(({isIdle}) => !isIdle);
		return this.#open.size > 0 && this.#busy === undefined;
	}
}

/** What one attempt at a step that holds Work can do. */
export class Parts {
	readonly #attempt: Attempt;
	readonly #journal: Journal | undefined;

	constructor(attempt: Attempt) {
		const {lane, step, path} = attempt;
		this.#attempt = attempt;

		// A detached task may outlast its job, and so has nothing to go on from.
		this.#journal = nestingOf(step)?.hasCheckpoints && lane.kind !== 'detached' ? lane.execution.journal : undefined;
		attempt.nestedLedger.adopt(this.#journal?.recallUndos(path) ?? []);
	}

	get owner(): Owner {
		return this.#attempt.owner;
	}

	/** Differs each time that the submission is run again after it has failed. */
	get retry(): string {
		return this.#journal?.round ?? '';
	}

	/** Gives what an earlier process has decided, and otherwise asks and stores the answer. */
	async decide<Made extends Decision>(ask: () => Made | Promise<Made>): Promise<Made> {
		return (this.#journal?.recallDecision(this.#attempt.path) as Made | undefined) ?? this.store(await ask());
	}

	/** Replaces the step's decision. The parts before its `from` are never replayed. */
	async store<Made extends Decision>(decision: Made): Promise<Made> {
		const {owner, step, path} = this.#attempt;
		if (owner.aborted) {
			throw owner.reason;
		}

		await this.#journal?.saveDecision(step, path, decision);
		return decision;
	}

	/** Gives the outputs in the order of the parts. */
	run(count: number, partAt: (index: number) => Part, concurrency = Infinity): Promise<unknown[]> {
		return new Siblings(this.#attempt, this.#journal, count, partAt, concurrency).run();
	}

	async runOne(part: Part): Promise<unknown> {
		const [output] = await this.run(1, () => part);
		return output;
	}
}

/** Makes a step that holds Work, or throws if that Work cannot run. */
export function nestingStep(
	name: string,
	nesting: Omit<Nesting, 'hasCheckpoints'>,
	run: (parts: Parts, input: Untyped) => Promise<unknown>,
): Untyped {
	const {kind, delay} = nesting;
	async function func(input: unknown, context: WorkContext): Promise<unknown> {
		const attempt = StepContext.attemptOf(context);
		if (kind !== 'parallel' && attempt.step.func !== func) {
			throw new TypeError(
				`Step ${quote(attempt.step.name)} calls the \`func\` of a ${kind}(). `
					+ 'That has to be a step of its own, so that nothing runs again when it goes on.',
			);
		}

		return run(new Parts(attempt), input);
	}

	const unchecked = markAsOurs({name, func, [nestingKey]: {...nesting, hasCheckpoints: false}});
	const waits = checkWork(unchecked) || delay !== undefined;

	// A `parallel` step in which nothing waits is one step to a queue, which lets it have its own `retry` and `timeout`.
	const hasCheckpoints =
		waits
		|| kind !== 'parallel'
		|| listSteps(unchecked).some(step => step.rate !== undefined || nestingOf(step)?.hasCheckpoints);
	return {...unchecked, [nestingKey]: {...nesting, hasCheckpoints}, ...(waits && {[waitKey]: {kind: 'parts'}})};
}
