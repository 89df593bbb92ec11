import {hash} from 'node:crypto';
import {describe, isObject} from '../../common/arguments.js';

// Everything in this file is stored by users. Later releases must go on reading it: see docs/stored-format.md.

export const formatVersion = 1;

/** A value as `encode` wrote it. */
type Encoded = string;

/** A job's data. Up to `input` the order is fixed, so that scripts find the key and the address without parsing it. */
export type JobRecord = {
	readonly format: number;
	readonly key: string;
	readonly event: string;
	readonly id: string;
	readonly maxBytes: number;
	readonly input: Encoded;
	/** There if the run's state has any key. */
	readonly state?: Encoded | undefined;
	/** The run that submitted it, if one did. A root has only an `id`. */
	readonly run?: {readonly id: string; readonly parentId?: string | undefined; readonly rootId?: string | undefined} | undefined;
	/** There if the submitter does not wait for the result. */
	readonly wait?: false | undefined;
	/** The jobs that are waiting for this one, by their job ids, the nearest first. */
	readonly ancestors?: readonly string[] | undefined;
};

/** A job's return value. It is also the checkpoint of the `last` step, which has none of its own. */
export type ResultRecord = {readonly format: number; readonly key: string; readonly output: Encoded; readonly last?: {readonly name: string; readonly path: string} | undefined};

export type FailureRecord = {readonly format: number; readonly step?: string | undefined; readonly error: Encoded};

/** A finished step that has an `undo`: the `nth` of those with this name in the definition. */
export type UndoRecord = {
	readonly name: string;
	readonly nth: number;
	readonly path: string;
	readonly attempt: number;
	readonly outerAttempts?: string | undefined;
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
	attempts: 'chainbus:attempts:',
	rollback: 'chainbus:rollback',
	undone: 'chainbus:undone:',
	partlyUndone: 'chainbus:partly-undone',
	failure: 'chainbus:failure',
	callers: 'chainbus:callers',
	caller: 'chainbus:caller:',
	awaited: 'chainbus:awaited',
	cancelled: 'chainbus:cancelled',
	child: 'chainbus:child:',
	deaths: 'chainbus:deaths',
	parked: 'chainbus:parked',
	retries: 'chainbus:retries',
	restarts: 'chainbus:restarts',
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
export const jobIdFor = (event: string, id: string): string => `cb-${hash('sha256', JSON.stringify([event, id]), 'base64url')}`;
