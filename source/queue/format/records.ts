import {hash} from 'node:crypto';
import {describe, isObject} from '../../common/arguments.js';

// Everything in this file is stored by users. Later releases must go on reading it: see docs/stored-format.md.

export const formatVersion = 1;

/**
Of the jobs that a reader of version 1 would take for their event's Work: those of subscribers, and the ticks of
schedules.
*/
export const secondFormatVersion = 2;

/** Of the records that an earlier reader would misread: decisions, jobs that collect events, and all that hold instances of classes. */
export const thirdFormatVersion = 3;

/** A value as `encode` wrote it. */
type Encoded = string;

/** A value that holds instances begins `classes(Decimal,URL):`, with the entries that a reader needs. */
export const classesHead = 'classes(';

const listHead = 'list:';

/** Makes encoded values into one that is read as an array of them. It is never stored. */
export const encodeList = (items: readonly Encoded[]): Encoded => listHead + items.join(' ');

export const itemsOfList = (text: Encoded): Encoded[] | undefined =>
	text.startsWith(listHead) ? text.slice(listHead.length).split(' ') : undefined;

/** For an encoded value, or for the JSON of a record that holds some. */
export function classesNeededBy(text: string): string[] {
	if (text.startsWith(listHead)) {
		return itemsOfList(text)!.flatMap(classesNeededBy);
	}

	if (!text.startsWith(classesHead) && !text.startsWith('{')) {
		return [];
	}

	return [...text.matchAll(/(?:^|":")classes\(([\w$.,-]+)\):/g)].flatMap(([, names]) => names!.split(','));
}

/** The version of a record that holds these values. */
export const formatFor = (values: ReadonlyArray<Encoded | undefined>, otherwise = formatVersion): number =>
	values.some(value => value?.startsWith(classesHead)) ? thirdFormatVersion : otherwise;

export const valuesOf = (undos: readonly UndoRecord[]): Encoded[] =>
	undos.flatMap(({previous, output}) => [previous, output]);

/** How a step went. Earlier releases stored none of it. Times are in milliseconds since 1970. */
export type StepTimes = {
	readonly attempts?: number;
	readonly startedAt?: number | undefined;
	readonly finishedAt?: number;
};

/** Where another job is. It is only for people who look at a job, and no worker reads it. */
export type JobAddress = {readonly queue: string; readonly event: string; readonly id: string};

/** A job that a step has emitted, or with `subscriber` one that was told of the job's failure. */
export type FollowerRecord = JobAddress & Pick<JobRecord, 'subscriber' | 'collects'> & {readonly at: number};

/** A job notes only so many of its children, as each worker that wakes it reads them all. */
export const maxNotedChildren = 100;

/** A job's data. Up to `input` the order is fixed, so that a store finds the key and the address without parsing. */
export type JobRecord = {
	readonly format: number;
	readonly key: string;
	readonly event: string;
	readonly id: string;
	/** There if it is this subscriber's job, and not the event's Work. */
	readonly subscriber?: string | undefined;
	/** There if that subscriber has been told of a failure. */
	readonly on?: 'failure' | undefined;
	/** The queue of the service that the subscriber's event comes from, if that is another. */
	readonly from?: string | undefined;
	/** A digest of its order key, if it has one. */
	readonly line?: string | undefined;
	/** How many jobs of that key may run at once, if that is not one. */
	readonly perKey?: number | undefined;
	/** There if a step of another job awaits it under a generated id, so that a retry of that job emits another. */
	readonly child?: true | undefined;
	/** There if it may have collected later events. Each is stored beside it, as the record that its own job would have had. */
	readonly collects?: 'debounce' | 'batch' | undefined;
	readonly maxBytes: number;
	readonly input: Encoded;
	/** There if the run's state has any key. */
	readonly state?: Encoded | undefined;
	/** The run that submitted it, if one did. A root has only an `id`. */
	readonly run?:
		{readonly id: string; readonly parentId?: string | undefined; readonly rootId?: string | undefined} | undefined;
	/** There if the submitter does not wait for the result. */
	readonly wait?: false | undefined;
	/** There if the submitter's run goes on with the result, but no caller waits for that run, as after `emit`. */
	readonly awaited?: false | undefined;
	/** The jobs that are waiting for this one, by their job ids, the nearest first. */
	readonly ancestors?: readonly string[] | undefined;
	/** The trace that it is part of, as the headers of W3C Trace Context or of the application's propagator. */
	readonly trace?: Readonly<Record<string, string>> | undefined;
	/** The job whose step has emitted it. */
	readonly parent?: (JobAddress & {readonly key: string}) | undefined;
};

/**
The data of a schedule, which each of its ticks has. A tick only queues a job, which has an id and a key of its own.
*/
export type TickRecord = Pick<JobRecord, 'format' | 'event' | 'maxBytes' | 'input'> & {readonly schedule: string};

/** A job's return value. It is also the checkpoint of the `last` step, which has none of its own. */
export type ResultRecord = {
	readonly format: number;
	readonly key: string;
	readonly output: Encoded;
	readonly last?: (StepTimes & {readonly name: string; readonly path: string}) | undefined;
};

export type FailureRecord = {
	readonly format: number;
	readonly step?: string | undefined;
	readonly error: Encoded;
	/** There if an undo stood as failed when the job ended, so that a listing need not read its undos. */
	readonly undoFailed?: true | undefined;
};

/** The name of a `branch` step, and that of one of its branches. */
export type BranchTaken = readonly [step: string, branch: string];

/** A finished step that has an `undo`: the `nth` of those in the definition that have this name and these branches. */
export type UndoRecord = {
	readonly name: string;
	/** There if it stands in any, the outermost first. */
	readonly branches?: readonly BranchTaken[] | undefined;
	readonly nth: number;
	readonly path: string;
	readonly attempt: number;
	readonly outerAttempts?: string | undefined;
	readonly previous: Encoded;
	readonly output: Encoded;
};

/** A checkpoint. It has an `output`, or an `error` that the step's error Work took up. */
export type StepRecord = StepTimes & {
	readonly format: number;
	readonly order: number;
	readonly name: string;
	readonly output?: Encoded;
	readonly error?: Encoded;
	readonly completed: boolean;
	/** There if it is the failure of a detached task, which is logged at once. */
	readonly logged?: true | undefined;
	/** There if it is a `receive`, whose `WaitRecord` goes when it has its checkpoint. */
	readonly received?: true | undefined;
	readonly undos: readonly UndoRecord[];
};

/** What a `branch`, a `forEach` or a `repeat` is doing, until it has its checkpoint. See `Decision`. */
export type DecisionRecord = {
	readonly format: number;
	readonly name: string;
	readonly kind: string;
	readonly startedAt: number;
	readonly from: number;
	readonly to: number;
	readonly choice?: string | undefined;
	readonly value: Encoded;
	readonly countsFrom?: {readonly retry: string; readonly part: number} | undefined;
};

/** Committed together with the writes of a `transactional` step. */
export type CommitRecord = {
	readonly format: number;
	readonly order: number;
	readonly name: string;
	/** What the step returned, or gave to `complete`. */
	readonly output: Encoded;
	readonly completed: boolean;
	readonly undo?: UndoRecord | undefined;
	/** There once its undo has begun. */
	readonly undoing?: true | undefined;
};

/**
When a step's wait, or the delay before one of its attempts, ends. It has no `until` if only a message can end it.
*/
export type WaitRecord = {
	readonly format: number;
	readonly kind: 'sleep' | 'receive' | 'delay' | 'rate';
	readonly name: string;
	readonly attempt: string;
	readonly until?: number | undefined;
	/** Of its step. */
	readonly startedAt?: number | undefined;
	/** Of a `retryDelay`: what the attempt before it failed with. */
	readonly error?: Encoded | undefined;
	/** Of a `rate`: the digest of its key, and the turn that the attempt has booked. */
	readonly rate?: {readonly key: string; readonly plan: string; readonly time: number} | undefined;
};

/** Written together with the jobs that follow a success. From then on the job can only complete. */
export type SealRecord = {
	readonly format: number;
	readonly result: ResultRecord;
	/** There if the event goes to other services too. */
	readonly exposure?: {readonly key?: string | number | undefined} | undefined;
	/** The jobs of the service's own subscribers, for people who look at the job. */
	readonly followers?: ReadonlyArray<Pick<JobRecord, 'id' | 'subscriber' | 'collects'>> | undefined;
};

/** Written before the first undo. From then on the job can only fail. */
export type RollbackRecord = FailureRecord & {readonly undos: readonly UndoRecord[]};

/** An undo that threw. It outlasts a retry, and goes when the undo has succeeded. */
export type FailedUndoRecord = {
	readonly format: number;
	readonly order: number;
	readonly name: string;
	readonly path: string;
	readonly error: Encoded;
	/** How often the job had started afresh when the step ran, which is a part of the step's `context.key`. */
	readonly restarts: number;
	/** There if it ran once the job's rollback had begun. */
	readonly late?: true | undefined;
	/** What another worker needs to run it. Work that is no part of the definition has none. */
	readonly undo?: UndoRecord | undefined;
};

/** The names of a job's fields, and the prefixes of those that it has several of. They go with the job. */
export const fields = {
	step: 'chainbus:step:',
	failedStep: 'chainbus:failed-step:',
	committed: 'chainbus:committed:',
	attempts: 'chainbus:attempts:',
	wait: 'chainbus:wait:',
	delay: 'chainbus:delay:',
	asleep: 'chainbus:asleep',
	mail: 'chainbus:mail:',
	mailRead: 'chainbus:mail:read:',
	messageKey: 'chainbus:message-key:',
	received: 'chainbus:received:',
	line: 'chainbus:line',
	// It begins as `line` does, so that it outlasts a retry in every release.
	perKey: 'chainbus:line-width',
	sealed: 'chainbus:sealed',
	rollback: 'chainbus:rollback',
	undone: 'chainbus:undone:',
	// It begins as `retries` does, as the release of format 2 drops every other field that it does not know at a retry.
	failedUndo: 'chainbus:retries-undo:',
	follower: 'chainbus:retries-follower:',
	partlyUndone: 'chainbus:partly-undone',
	failure: 'chainbus:failure',
	told: 'chainbus:told:',
	callers: 'chainbus:callers',
	caller: 'chainbus:caller:',
	awaited: 'chainbus:awaited',
	cancelled: 'chainbus:cancelled',
	child: 'chainbus:child:',
	childElsewhere: 'chainbus:child-elsewhere:',
	deaths: 'chainbus:deaths',
	waitsToRunAlone: 'chainbus:parked',
	retries: 'chainbus:retries',
	restarts: 'chainbus:restarts',
} as const;

/** A decision stands among the checkpoints, so it lasts as they do, and an earlier release refuses its job. */
export const decisionEnding = '.d';
export const decisionField = (path: string): string => fields.step + path + decisionEnding;

function checkFormat<Stored>(record: unknown): Stored {
	const format = isObject(record) ? record.format : undefined;
	if (format !== formatVersion && format !== thirdFormatVersion) {
		throw new Error(
			`Expected a stored record's \`format\` to be ${formatVersion} or ${thirdFormatVersion}, got ${describe(format)}. `
				+ 'It was written by a newer chainbus, or not by chainbus.',
		);
	}

	return record as Stored;
}

export function checkJobFormat<Stored extends JobRecord | TickRecord>(record: unknown): Stored {
	const isOfSecondFormat =
		isObject(record) && record.format === secondFormatVersion && (record.subscriber ?? record.schedule) !== undefined;
	return isOfSecondFormat ? (record as Stored) : checkFormat<Stored>(record);
}

export const parseRecord = <Stored>(text: string): Stored => checkFormat<Stored>(JSON.parse(text));

/** Short, and the same wherever it is made. */
export const digestOf = (...parts: ReadonlyArray<string | undefined>): string =>
	hash('sha256', JSON.stringify(parts), 'base64url').slice(0, 27);

/** Each subscriber has order keys of its own. The Work of all events shares theirs. */
export const lineFor = (subscriber: string | undefined, key: string | number | undefined): string | undefined =>
	key === undefined ? undefined : digestOf(subscriber, String(key));

/** A digest suits every store. BullMQ, for one, refuses integers and colons, and loses jobs named like its own keys. */
export const jobIdFor = (event: string, id: string): string =>
	`cb-${hash('sha256', JSON.stringify([event, id]), 'base64url')}`;
