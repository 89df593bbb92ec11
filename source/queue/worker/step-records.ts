import {quote} from '../../common/arguments.js';
import {nestingOf} from '../../executor/definition/graph.js';
import type {Work} from '../../executor/definition/work.js';
import type {Checkpoint, Decision, FailedStep, Finished} from '../../executor/running/journal.js';
import type {Checkpoints} from '../format/checkpoints.js';
import {
	type DecisionRecord,
	formatFor,
	type ResultRecord,
	type StepRecord,
	type StepTimes,
	thirdFormatVersion,
	type UndoRecord,
	valuesOf,
} from '../format/records.js';
import type {EncodeOutput} from './output-encoder.js';
import type {UndoJournalSetup} from './undo-journal.js';

type ListUndos = (steps: readonly Finished[], encodeOutput: EncodeOutput) => UndoRecord[];

function nextOrderAfter({steps, failedSteps}: Checkpoints): number {
	return [...steps.values(), ...failedSteps.values()].reduce((next, {order}) => Math.max(next, order + 1), 0);
}

/** Turns what one job's steps have done into the records that are stored, with their order and their times. */
export class StepRecords {
	readonly #setup: UndoJournalSetup;
	readonly #listUndos: ListUndos;
	/** By path, when the steps that have not ended began. */
	readonly #starts = new Map<string, number>();
	#order: number;
	#lastOutput: string | undefined;
	#last: ResultRecord['last'];

	constructor(setup: UndoJournalSetup, listUndos: ListUndos) {
		this.#setup = setup;
		this.#listUndos = (steps, encodeOutput) => (steps.length === 0 ? [] : listUndos(steps, encodeOutput));
		this.#order = setup.earlier === undefined ? 0 : nextOrderAfter(setup.earlier);
	}

	noteStart(path: string): void {
		const {earlier} = this.#setup;
		const begun = earlier && (earlier.delays.get(path) ?? earlier.waits.get(path) ?? earlier.decisions.get(path));
		this.#starts.set(path, begun?.startedAt ?? Date.now());
	}

	startOf(path: string): number | undefined {
		return this.#starts.get(path);
	}

	/** Gives nothing for the last step, whose checkpoint is the job's result. */
	ofCheckpoint({name, path, attempts, lane, end, undos, endsLane, isLast}: Checkpoint): StepRecord | undefined {
		const {outputs, codec, record} = this.#setup;
		const times = this.#timesOf(path, attempts);
		this.#starts.delete(path);
		const completed = !end.failed && end.completed;
		const encodeOutput = outputs.forCheckpoint(path, completed);
		let outcome: Pick<StepRecord, 'output' | 'error'>;
		if (end.failed) {
			outputs.noteRecovered(path);
			outcome = {error: codec.encodeFailure(end.error, record.maxBytes)};
		} else {
			// Nobody reads a task's output, so it may well be a socket or a response.
			const isRead = !endsLane || lane.kind === 'main';
			outcome = {output: encodeOutput(name, isRead ? end.output : undefined)};
		}

		if (isLast) {
			this.#lastOutput = outcome.output;
			this.#last = {name, path, ...times};
			return undefined;
		}

		const listed = this.#listUndos(undos, encodeOutput);
		const format = formatFor([outcome.output, outcome.error, ...valuesOf(listed)]);
		return {format, order: this.#order++, name, ...outcome, completed, undos: listed, ...times};
	}

	ofFailure({name, path, attempts, error, undos, isLogged}: FailedStep): StepRecord {
		const {outputs, codec, record} = this.#setup;
		const encoded = codec.encodeFailure(error, record.maxBytes);
		const listed = this.#listUndos(undos, (step, output) => outputs.exactly(step, output));
		return {
			format: formatFor([encoded, ...valuesOf(listed)]),
			order: this.#order++,
			name,
			error: encoded,
			completed: false,
			undos: listed,
			logged: isLogged || undefined,
			...this.#timesOf(path, attempts),
		};
	}

	ofDecision(step: Work, path: string, {from, to, choice, value, countsFrom}: Decision): DecisionRecord {
		const {codec, record} = this.#setup;
		const {kind} = nestingOf(step)!;
		const title = `${kind === 'forEach' ? 'items' : 'output'} of step ${quote(step.name)}`;
		return {
			format: thirdFormatVersion,
			name: step.name,
			kind,
			startedAt: this.#starts.get(path)!,
			from,
			to,
			choice,
			value: codec.encode(title, value, record.maxBytes),
			countsFrom,
		};
	}

	ofResult(output: unknown): ResultRecord {
		const encoded = this.#lastOutput ?? this.#setup.outputs.result(output);
		return {format: formatFor([encoded]), key: this.#setup.record.key, output: encoded, last: this.#last};
	}

	#timesOf(path: string, attempts: number): StepTimes {
		const failed = this.#setup.earlier?.failedSteps.get(path);
		const finishedAt = failed?.finishedAt ?? Date.now();
		return {attempts: failed?.attempts ?? attempts, startedAt: this.#starts.get(path) ?? failed?.startedAt, finishedAt};
	}
}
