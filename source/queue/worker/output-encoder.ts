import {quote} from '../../common/arguments.js';
import {type Logger, logWarning} from '../../common/logger.js';
import {Cursor, rejoin} from '../../executor/definition/cursor.js';
import {nestingOf, workOfPart} from '../../executor/definition/graph.js';
import type {Work, WorkDefinition} from '../../executor/definition/work.js';
import {describeJob} from '../describe-job.js';
import {type Checkpoints, outerPathsOf} from '../format/checkpoints.js';
import type {Codec} from '../format/codec.js';
import {nameAndMessageOf} from '../format/errors.js';
import type {JobRecord} from '../format/records.js';

/** Gives the output of the step of this name as text, or throws if it cannot be stored. */
export type EncodeOutput = (name: string, output: unknown) => string;

function takeStep(cursor: Cursor): Work | undefined {
	let step = cursor.take();
	while (step?.func === rejoin) {
		cursor.follow(step, false);
		step = cursor.take();
	}

	return step;
}

/** Encodes the outputs of one job. If no caller waits for it, what cannot travel of its result gets a stand-in. */
export class OutputEncoder {
	readonly #record: JobRecord;
	readonly #work: WorkDefinition;
	readonly #earlier: Checkpoints | undefined;
	readonly #logger: Logger;
	readonly #codec: Codec;
	/** By path, the choices of the `branch` steps that have made theirs on this worker. */
	#choices: Map<string, string> | undefined;
	/** The paths of the steps whose error Work has taken over on this worker. */
	#recovered: Set<string> | undefined;
	#hasWarned = false;

	constructor(record: JobRecord, work: WorkDefinition, earlier: Checkpoints | undefined, logger: Logger, codec: Codec) {
		this.#codec = codec;
		this.#record = record;
		this.#work = work;
		this.#earlier = earlier;
		this.#logger = logger;
	}

	noteRecovered(path: string): void {
		(this.#recovered ??= new Set()).add(path);
	}

	noteChoice(path: string, choice: string): void {
		(this.#choices ??= new Map()).set(path, choice);
	}

	/** What the `branch` steps around a step have chosen, the outermost first. */
	choicesAround(path: string): string[] {
		return outerPathsOf(path).flatMap(outer => this.#choiceAt(outer) ?? []);
	}

	/** For an output that has to arrive as it left. */
	exactly(name: string, output: unknown): string {
		return this.#codec.encode(`output of step ${quote(name)}`, output, this.#record.maxBytes);
	}

	/**
	For all that the checkpoint at a path holds: the step's output, and those that its undos need.

	@param completed Whether the step ended its sequence with `complete()`.
	*/
	forCheckpoint(path: string, completed: boolean): EncodeOutput {
		return (name, output) => {
			try {
				return this.exactly(name, output);
			} catch (problem) {
				if (this.#isUnawaited && this.#givesResult(path, completed)) {
					return this.#standIn(output, problem);
				}

				throw problem;
			}
		};
	}

	result(output: unknown): string {
		try {
			return this.#codec.encode('result', output, this.#record.maxBytes);
		} catch (problem) {
			if (this.#isUnawaited) {
				return this.#standIn(output, problem);
			}

			throw problem;
		}
	}

	get #isUnawaited(): boolean {
		return this.#record.wait === false || this.#record.awaited === false;
	}

	#choiceAt(path: string): string | undefined {
		return this.#choices?.get(path) ?? this.#earlier?.decisions.get(path)?.choice;
	}

	#standIn(output: unknown, problem: unknown): string {
		const {event, id, maxBytes} = this.#record;
		if (!this.#hasWarned) {
			this.#hasWarned = true;
			logWarning(
				this.#logger,
				`the last output of ${describeJob(event, id)} cannot travel, so it is stored with a \`toJSON()\` or a `
					+ 'description in place of each such value, and its subscribers get those. '
					+ `${nameAndMessageOf(problem)?.message ?? 'It cannot be read'}`,
			);
		}

		return this.#codec.encodeStandIn(output, maxBytes);
	}

	/** Whether the step at a path ends the main sequence, or ends a part of a step that does. Any round may be the last. */
	#givesResult(path: string, completed: boolean): boolean {
		let work = this.#work;
		let prefix = '';
		for (;;) {
			const [position, lane] = path.slice(prefix.length).split('.');
			const cursor = new Cursor(work);
			const step = this.#walkTo(cursor, prefix, Number(position));
			cursor.follow(step, lane === undefined && completed);
			if (takeStep(cursor) !== undefined) {
				return false;
			}

			if (!lane?.startsWith('b')) {
				return lane === undefined;
			}

			const choice = this.#choiceAt(prefix + position!);
			work = workOfPart(nestingOf(step)!, Number(lane.slice(1)), choice)!;
			prefix += `${position}.${lane}.`;
		}
	}

	/** Takes the way that the job took through one sequence, and gives the step at a position. */
	#walkTo(cursor: Cursor, prefix: string, position: number): Work {
		let step = takeStep(cursor)!;
		while (cursor.position < position) {
			const path = `${prefix}${cursor.position}`;
			if (this.#recovered?.has(path) || this.#earlier?.steps.get(path)?.error !== undefined) {
				cursor.recover(step);
			} else {
				cursor.follow(step, false);
			}

			step = takeStep(cursor)!;
		}

		return step;
	}
}
