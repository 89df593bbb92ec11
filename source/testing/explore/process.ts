import {HandOver} from '../../queue/hand-over.js';
import {childEmitterOf} from '../../bus/work/remote.js';
import {quote} from '../../common/arguments.js';
import {abortError} from '../../common/cancellation.js';
import type {ChildEmitter} from '../../common/children.js';
import type {Lineage} from '../../common/lineage.js';
import {Owner} from '../../common/owner.js';
import {noop} from '../../common/promises.js';
import {NoRetryError} from '../../errors/no-retry-error.js';
import {isInUndo} from '../../executor/running/attempt.js';
import {Execution} from '../../executor/running/execution.js';
import {nestingOf, transactionalFuncOf, waitOf} from '../../executor/definition/graph.js';
import type {CallWatcher, StepWatcher, WatchedAttempt} from '../../executor/running/step-watcher.js';
import {Submission} from '../../executor/running/submission.js';
import type {Received, Wait} from '../../executor/running/waiting.js';
import {runKey} from '../../executor/contract/work-executor.js';
import {errorInWords} from '../draw.js';
import type {ScenarioOutcome} from './scenario.js';
import {SkippedWaits} from './skipped-waits.js';
import type {Trial} from './trial.js';

export type WorkOutcome = Omit<ScenarioOutcome, 'faults'>;

/** One process's go at the Work: the real runner, with the scenario's faults between it and the steps. */
export class Process implements StepWatcher, ChildEmitter {
	readonly skipsDelays = true;
	/** Whether it has crashed. */
	lost = false;
	readonly #trial: Trial;
	readonly #execution: Execution;
	readonly #start: () => void;
	/** What outlasts the result, and the calls that have not ended, with their titles. */
	readonly #pending = new Map<Promise<unknown>, string | undefined>();
	/** Paths of the steps that have had their effect here, and were not undone. */
	readonly #effects = new Set<string>();
	/** The latest at each path. */
	readonly #attempts = new Map<string, WatchedAttempt>();
	#hasSettled = false;

	constructor(trial: Trial, lineage: Lineage) {
		const {scenario, job} = trial;
		const {journal, input, state} = job?.take(this) ?? {
			journal: undefined,
			input: scenario.input,
			state: scenario.state,
		};
		const settings = {logger: {error: trial.noteLogged.bind(trial), warn: noop}, monitor: undefined};
		const run = {owner: new Owner(settings.logger), lineage, bus: this, signal: undefined, watcher: this};
		const submission = new Submission(
			settings,
			{state, observer: {failedAt: noop, track: pending => this.#track(pending)}, [runKey]: run},
			journal,
		);
		const execution = new Execution(submission, 'root', run.owner);
		submission.waitKeeper = new SkippedWaits(execution, trial.clock, wait => this.#messageFor(wait));
		execution.listener = {
			settled: () => {
				this.#hasSettled = true;
			},
		};

		this.#trial = trial;
		this.#execution = execution;
		this.#start = () => {
			journal?.resume(execution);
			execution.start(scenario.work, input);
		};
	}

	/** The calls that have not ended, in words. */
	get running(): string {
		return [...this.#pending.values()].filter(Boolean).join(' and ');
	}

	/** Resolves when nothing of it runs any more: with how the Work ended, or with nothing after a crash. */
	async run(): Promise<WorkOutcome | undefined> {
		const {job, faults, inDoubt} = this.#trial;
		this.#start();
		const outcome = await this.#execution.promise.then(
			(result): WorkOutcome => ({status: 'completed', result, error: undefined}),
			(error: unknown): WorkOutcome => ({
				status: faults.fired.some(({kind}) => kind === 'abort') ? 'aborted' : 'failed',
				result: undefined,
				error,
			}),
		);

		// Code cannot be killed, so steps beside the one that crashed go on to their end, as if the crash had come just after.
		while (this.#pending.size > 0) {
			await Promise.all(this.#pending.keys());
		}

		if (!this.lost) {
			return outcome;
		}

		for (const path of this.#effects) {
			if (!job!.hasCheckpoint(path)) {
				inDoubt.add(path);
			}
		}

		return undefined;
	}

	/** Starts and stores nothing more, and undoes nothing. */
	crash(): void {
		this.lost = true;
		this.#execution.cancel(new HandOver(), false);
	}

	emitChild(...parameters: Parameters<ChildEmitter['emitChild']>): unknown {
		const bus = childEmitterOf(this.#trial.scenario.bus);
		if (bus === undefined) {
			throw this.#trial.noteMisuse(
				`Expected the scenario to have a \`bus\`, as a step emits ${quote(String(parameters[1]))}, got undefined`,
			);
		}

		return bus.emitChild(...parameters);
	}

	attempt(attempt: WatchedAttempt): CallWatcher {
		return {call: action => this.#callStep(attempt, action), end: noop};
	}

	undo({step: {name}, path}: WatchedAttempt): CallWatcher {
		return {
			end: noop,
			call: action =>
				this.#follow(
					`the undo of step ${quote(name)}`,
					action,
					() => {
						this.#effects.delete(path);
						this.#trial.inDoubt.delete(path);
						this.#offerCrash('crash-in-undo', path, name);
					},
					error => {
						if (!this.lost) {
							this.#trial.defect ??= {what: `The undo of step ${quote(name)} threw`, error};
						}
					},
				),
		};
	}

	#callStep(attempt: WatchedAttempt, action: () => unknown): unknown {
		const trial = this.#trial;
		const execution = this.#execution;
		const {step, path, number} = attempt;
		const {name} = step;
		if (this.lost || !trial.allows(name, number)) {
			this.crash();
			throw execution.reason;
		}

		// It would fail in every scenario, and prove nothing.
		if (transactionalFuncOf(step) !== undefined) {
			throw trial.noteMisuse(
				`Expected no transactional step, as \`explore\` has no database, got step ${quote(name)}. Put a plain step in its place.`,
			);
		}

		if (!this.#hasSettled && !execution.aborted && !isInUndo(path) && trial.offer('abort', path, name)) {
			trial.job?.cancel();
			execution.cancel(abortError('explore aborted the Work'));
			throw execution.reason;
		}

		// The library's own steps have no effect, and do not fail by themselves.
		const isOwn = waitOf(step) !== undefined || nestingOf(step) !== undefined;
		if (!isOwn && !isInUndo(path) && trial.isBroken('fail', path, name)) {
			throw new NoRetryError(`explore made step ${quote(name)} fail`);
		}

		trial.inDoubt.delete(path);
		this.#attempts.set(path, attempt);
		return this.#follow(`step ${quote(name)}${number > 1 ? `, attempt ${number}` : ''}`, action, () => {
			if (!isOwn) {
				this.#effects.add(path);
			}

			if (waitOf(step) === undefined) {
				this.#offerCrash('crash', path, name);
			}
		});
	}

	/** A job that has been handed in is not resumed. */
	#offerCrash(kind: 'crash' | 'crash-in-undo', path: string, name: string): void {
		if (this.#trial.job !== undefined && !this.#hasSettled && !this.lost && this.#trial.offer(kind, path, name)) {
			this.crash();
		}
	}

	#messageFor(wait: Wait): Received | undefined {
		const {path, name} = wait;
		const {timeout = Infinity, retry} = this.#attempts.get(path)!.step;
		const received = this.#trial.messageFor(wait);

		if (timeout === Infinity) {
			return received;
		}

		// One that tries for ever has to get its message in the end.
		const timesOut =
			retry === Infinity ? this.#trial.offer('timeout', path, name) : this.#trial.isBroken('timeout', path, name);
		return timesOut ? undefined : received;
	}

	#follow(
		title: string,
		action: () => unknown,
		onEffect: () => void,
		onError?: (error: unknown) => void,
	): Promise<unknown> {
		const {story} = this.#trial;
		const call = new Promise(resolve => {
			resolve(action());
		}).then(
			output => {
				story.push(title);
				onEffect();
				return output;
			},
			(error: unknown) => {
				if (!(error instanceof HandOver)) {
					story.push(`${title} threw ${errorInWords(error)}`);
				}

				onError?.(error);
				throw error;
			},
		);

		this.#track(call, title);
		return call;
	}

	#track(pending: Promise<unknown>, title?: string): void {
		const over: Promise<unknown> = pending.then(noop, noop).then(() => this.#pending.delete(over));
		this.#pending.set(over, title);
	}
}
