import type {AsyncContext} from '../../common/async-context.js';
import type {CancelSources} from '../../common/cancellation.js';
import type {Failure, Owner} from '../../common/owner.js';
import type {Finished, Journal, LaneKind} from './journal.js';
import type {Ledger} from './ledger.js';
import type {Submission} from './submission.js';
import type {Received, Wait} from './waiting.js';
import type {Work, WorkDefinition} from '../definition/work.js';

/** What an attempt needs of the execution that it is part of. */
export type AttemptHost = Owner & {
	readonly submission: Submission;
	readonly ledger: Ledger;
	readonly journal: Journal | undefined;
	/** The attempts that it is nested in. Paths stay the same when one of those is made again, and this does not. */
	readonly outerAttempts: string;
	/** Runs Work that a step submitted. */
	nest(
		work: WorkDefinition,
		input: unknown,
		prefix: string,
		attempt: Attempt,
		sources: CancelSources,
	): Promise<unknown>;
};

/** One sequence of steps. An execution has a main lane, and one more for each task. */
export type Lane<Host extends AttemptHost = AttemptHost> = {
	readonly execution: Host;
	/** What the paths of its steps begin with. */
	readonly prefix: string;
	readonly kind: LaneKind;
	/** The step that it has got to. */
	step: Work | undefined;
	/** There while its step may be doing nothing but wait, and says whether it is. */
	isIdle?: (() => boolean) | undefined;
};

const always = (): boolean => true;

/** From here on, what an attempt numbers is its undo's. */
const firstOfUndo = 1_000_000;

/** Whether a step is nested in an undo. */
export const isInUndo = (path: string): boolean =>
	Array.from(path.matchAll(/\.n(\d+)\./g)).some(([, count]) => Number(count) >= firstOfUndo);

/** What the keys of all children of one attempt, or of its undo, have in common, given that of one of them. */
export function emitterOf(childKey: string): string {
	const split = childKey.lastIndexOf('.e');
	return childKey.slice(0, split) + (Number(childKey.slice(split + 2)) >= firstOfUndo ? '.u' : '.e');
}

/** One attempt at one step. The step sees it through a `StepContext`. */
export class Attempt {
	readonly lane: Lane;
	readonly step: Work;
	/** How many steps the lane has taken before this one. */
	readonly position: number;
	readonly previous: unknown;
	/** From 1. */
	readonly number: number;
	/** The execution, unless the attempt has a timeout. */
	owner: Owner;
	completion: {readonly result: unknown} | undefined = undefined;
	/** Holds the finished steps of Work nested in this attempt. */
	nested: Ledger | undefined = undefined;
	finished: Finished | undefined = undefined;
	/** There if it has a timeout. Stops that, or starts it anew. */
	setClock: ((isOn: boolean) => void) | undefined = undefined;
	/** Whether its step has read `context.key`. */
	hasGivenKey = false;
	private counts: {submitted: number; emitted: number} | undefined = undefined;

	constructor(lane: Lane, step: Work, position: number, previous: unknown, number: number) {
		this.lane = lane;
		this.step = step;
		this.position = position;
		this.previous = previous;
		this.number = number;
		this.owner = lane.execution;
	}

	get submission(): Submission {
		return this.lane.execution.submission;
	}

	/** Where the step stands in its submission. Stored in checkpoints, so its form is part of their format. */
	get path(): string {
		return `${this.lane.prefix}${this.position}`;
	}

	get key(): string {
		return `${this.submission.key}:${this.path}`;
	}

	/** Tells this attempt apart from every other at the same path. */
	get attempts(): string {
		return `${this.lane.execution.outerAttempts}a${this.number}`;
	}

	get id(): string {
		return this.step.id ?? `${this.submission.id}:${this.path}`;
	}

	get nestedLedger(): Ledger {
		return (this.nested ??= this.lane.execution.ledger.inner());
	}

	/** Numbers the Work and the child runs that it starts. */
	count(what: 'submitted' | 'emitted'): number {
		return (this.counts ??= {submitted: 0, emitted: 0})[what]++;
	}

	/** The same whenever this attempt is made again and emits in the same order. */
	takeChildKey(): string {
		return `${this.key}.${this.attempts}.e${this.count('emitted')}`;
	}

	/**
	An undo counts on from far ahead, which keeps the keys of what it starts apart from those of what its step started.
	*/
	countAsUndo(): void {
		this.counts = {submitted: firstOfUndo, emitted: firstOfUndo};
	}

	/** What the step hands on, given what its `func` returned. */
	outputFor(input: unknown, returned: unknown): unknown {
		if (this.completion?.result !== undefined) {
			return this.completion.result;
		}

		return returned === undefined ? input : returned;
	}

	asFinished(output: unknown, asyncContext: AsyncContext): Finished {
		const {step, path, number, previous} = this;
		const {outerAttempts} = this.lane.execution;
		return {step, path, attempt: number, outerAttempts, previous, output, asyncContext, undone: false};
	}

	/** Waits without a slot, with its lane idle. */
	wait(kind: Wait['kind'], until: Wait['until'], failure?: Failure): Promise<Received | undefined> {
		return this.submission.waitKeeper!.wait(this.waitFor(kind, until, failure));
	}

	/** Whether another process could go on from the start of this attempt. */
	get canResume(): boolean {
		return this.lane.execution.journal !== undefined && this.lane.kind !== 'detached';
	}

	waitFor(kind: Wait['kind'], until: Wait['until'], failure?: Failure): Wait {
		const {lane, path, number, owner} = this;
		const {name} = this.step;
		return {
			kind,
			name,
			path,
			attempt: number,
			owner,
			until,
			failure,
			setWaiting(isWaiting) {
				lane.isIdle = isWaiting ? always : undefined;
			},
		};
	}

	following(): Attempt {
		return new Attempt(this.lane, this.step, this.position, this.previous, this.number + 1);
	}
}
