import {createHash} from 'node:crypto';
import {describe, isObject} from '../common/arguments.js';

// Everything in this file is stored by users. Later releases must go on reading it: see "The stored format" in docs/workers.md.

export const formatVersion = 1;

/** A value as `encode` wrote it. */
type Encoded = string;

/** A job's data. `key` stays second, where the scripts find it without parsing the input. */
export type JobRecord = {
	readonly format: number;
	readonly key: string;
	readonly event: string;
	readonly id: string;
	readonly maxBytes: number;
	readonly input: Encoded;
};

/** A job's return value. */
export type ResultRecord = {readonly format: number; readonly key: string; readonly output: Encoded};

export type FailureRecord = {readonly format: number; readonly step?: string | undefined; readonly error: Encoded};

/** A finished step that has an `undo`: the `nth` of those with this name in the definition. */
export type UndoRecord = {
	readonly name: string;
	readonly nth: number;
	readonly path: string;
	readonly attempt: number;
	readonly previous: Encoded;
	readonly output: Encoded;
};

/** A checkpoint. It has an `output`, or an `error` that the step's error Work took up. */
export type StepRecord = {
	readonly format: number;
	readonly order: number;
	readonly name: string;
	readonly output?: Encoded;
	readonly error?: Encoded;
	readonly completed: boolean;
	readonly undos: readonly UndoRecord[];
};

/** Written before the first undo. From then on the job can only fail. */
export type RollbackRecord = FailureRecord & {readonly undos: readonly UndoRecord[]};

/** Our fields in the job's hash, which go when BullMQ removes the job. */
export const fields = {
	step: 'chainbus:step:',
	rollback: 'chainbus:rollback',
	undone: 'chainbus:undone:',
	failure: 'chainbus:failure',
	callers: 'chainbus:callers',
	cancelled: 'chainbus:cancelled',
} as const;

export function checkFormat<Stored>(record: unknown): Stored {
	const format = isObject(record) ? record.format : undefined;
	if (format !== formatVersion) {
		throw new Error(`Expected a stored record's \`format\` to be ${formatVersion}, got ${describe(format)}. It was written by a newer chainbus, or not by chainbus.`);
	}

	return record as Stored;
}

export const parseRecord = <Stored>(text: string): Stored => checkFormat<Stored>(JSON.parse(text));

/** BullMQ refuses ids that are integers or hold colons, and loses jobs named like its own keys. A digest is none of these. */
export const jobIdFor = (event: string, id: string): string => `cb-${createHash('sha256').update(JSON.stringify([event, id])).digest('base64url')}`;

const [fineLimit, fineSteps, wholeSteps, coarseSteps] = [1024, 256, 524_288, 262_142];

/**
Folds any finite priority into BullMQ's 21 bits, where lower goes first. Every job gets one, as a job without goes before all others.
Steps are 1/256 up to ±1,024, whole numbers up to ±525,312, and 0.3% beyond.
*/
export function queuePriority(priority: number): number {
	const size = Math.abs(priority);
	const wholeLimit = fineLimit + wholeSteps;
	const distance = (Math.min(size, fineLimit) * fineSteps)
		+ Math.min(Math.max(size - fineLimit, 0), wholeSteps)
		+ (coarseSteps * Math.log(Math.max(size / wholeLimit, 1)) / Math.log(Number.MAX_VALUE / wholeLimit));

	return (2 ** 20) - (Math.sign(priority) * Math.ceil(distance));
}
