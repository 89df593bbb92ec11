import type {WorkDefinition} from '../../executor/definition/work.js';
import {type Checkpoints, checkResumable, readCheckpoints, undoIdOf} from '../format/checkpoints.js';
import type {Codec} from '../format/codec.js';
import {
	checkJobFormat,
	type FailureRecord,
	fields,
	type JobRecord,
	parseRecord,
	type ResultRecord,
	type StepRecord,
	type StepTimes,
	type WaitRecord,
} from '../format/records.js';
import type {JobStatus} from '../store/jobs.js';
import type {StoredJob} from '../store/listing.js';

/** Something that a job waits for. */
export type JobWaitsFor = {
	/**
	`delay` is that of the submission, or with a `step` its `initialDelay` or `retryDelay`. `key` is earlier jobs with the same.
	A `debounce` or a `batch` waits for further events, and a `rate` for the turn of its `step`. */
	readonly kind: 'delay' | 'sleep' | 'receive' | 'key' | 'rate' | 'debounce' | 'batch';
	/** The step that waits. For a `receive` it is also the name of the message. */
	readonly step?: string;
	/** When it goes on at the latest. */
	readonly until?: Date;
};

/** A job, as `jobs()` lists it. */
export type JobSummary<Event = string> = {
	/** The event whose Work it runs. */
	readonly event: Event;
	/** The submission's `id`, or a generated one. */
	readonly id: string;
	/** The subscriber whose Work it runs instead of the event's. */
	readonly subscriber?: string;
	/** Where it stands. A job that sleeps is `delayed`, and one whose worker has died is `waiting` again. */
	readonly status: JobStatus;
	/** There while it is delayed, or waits for its key: one entry for each branch. */
	readonly waitsFor?: readonly JobWaitsFor[];
	/** When it was queued. */
	readonly submittedAt: Date;
	/** When a worker last took it. */
	readonly startedAt?: Date;
	/** When it completed or failed. */
	readonly finishedAt?: Date;
	/** The step that it failed at. */
	readonly step?: string;
	/** What it failed with. */
	readonly error?: unknown;
	/** There if it has failed because it was cancelled, or because all its callers gave up. */
	readonly cancelled?: true;
	/** There if it has failed, and so has one of its undos. The effect of that step still stands. */
	readonly undoFailed?: true;
	/** There if it has failed while a step of another job awaited it. Retry that job and not this one, or its Work runs twice. */
	readonly awaitedByParent?: true;
};

/** A step of a job. */
export type JobStep = {
	/** The step's name. */
	readonly name: string;
	/** Its place in the job, with which its `context.key` ends. */
	readonly path: string;
};

/** A step that has finished. An earlier release stored none of its attempts and times. */
export type FinishedStep = JobStep & {
	/** There if it failed, and its error Work took over. */
	readonly error?: unknown;
	/** How many attempts it took. */
	readonly attempts?: number;
	/** When its first attempt or its wait began. After a crash, that is when it began again. */
	readonly startedAt?: Date;
	/** When it finished. */
	readonly finishedAt?: Date;
	/** With the option `data`: what it handed on. */
	readonly output?: unknown;
};

/** Options of `job`. */
export type JobOptions = {
	/**
	Whether to give the job's `input` and `result`, and each step's `output`.

	@defaultValue false
	*/
	readonly data?: boolean | undefined;
};

/** A job with its progress, as `job()` gives it. */
export type JobDetails = JobSummary & {
	/** With the option `data`: what its Work was given. */
	readonly input?: unknown;
	/** With the option `data`, once it has completed: what its Work gave. */
	readonly result?: unknown;
	/** The steps that have finished, in that order. One with an `error` failed, and its error Work took over. */
	readonly steps: readonly FinishedStep[];
	/** The undos of its rollback that have run, in that order, and any other that failed. Those have an `error`. */
	readonly undos: ReadonlyArray<JobStep & {readonly error?: unknown}>;
};

/** Which jobs to list. */
export type JobsOptions<Event = string> = {
	/** Only jobs with this status. */
	readonly status?: JobStatus | undefined;
	/** Only jobs of this event. */
	readonly event?: Event | undefined;
	/**
	The most jobs to give.

	@defaultValue 100
	*/
	readonly limit?: number | undefined;
	/** Goes on after the page that gave this. */
	readonly cursor?: string | undefined;
};

/** One page of jobs. */
export type JobsPage<Event = string> = {
	/** Those that wait come first, then the delayed, running, completed and failed. Finished jobs go newest first. */
	readonly jobs: Array<JobSummary<Event>>;
	/** Gives the following page, and is `undefined` on the last. */
	readonly cursor: string | undefined;
};

/** An unfinished job that a bus could not take up. */
export type JobProblem = JobSummary & {
	/** There if it is no job but the schedule of this id, whose ticks would fail. Its times are the next tick's. */
	readonly schedule?: string;
	/** Why not, in words. */
	readonly reason: string;
};

/** A record that cannot be read is what went wrong with its job, and must not hide the others. */
function failureOf(
	{status, reason, fields: stored}: StoredJob,
	codec: Codec,
): Pick<JobSummary, 'step' | 'error' | 'undoFailed'> {
	if (status !== 'failed') {
		return {};
	}

	try {
		const text = stored[fields.failure];
		const failure = text === undefined ? undefined : parseRecord<FailureRecord>(text);
		return failure === undefined
			? {error: new Error(reason)}
			: {
					...(failure.step !== undefined && {step: failure.step}),
					error: codec.decodeLeniently(failure.error),
					...(failure.undoFailed && {undoFailed: true}),
				};
	} catch (error) {
		return {error};
	}
}

function waitsOf({
	dueAt,
	waitsForKey,
	identity,
	fields: {[fields.asleep]: asleep},
}: StoredJob): Pick<JobSummary, 'waitsFor'> {
	if (dueAt === undefined) {
		return waitsForKey ? {waitsFor: [{kind: 'key'}]} : {};
	}

	if (asleep === undefined) {
		return {waitsFor: [{kind: identity.collects ?? 'delay', until: new Date(dueAt)}]};
	}

	const waits = JSON.parse(asleep) as WaitRecord[];
	return {
		waitsFor: waits.map(({kind, name, until}) => ({
			kind,
			step: name,
			...(until !== undefined && {until: new Date(until)}),
		})),
	};
}

/** Gives nothing for a schedule's next tick, nor for a job that something other than chainbus has put on the queue. */
export function summaryOf(job: StoredJob, codec: Codec): JobSummary | undefined {
	const {status, submittedAt, startedAt, finishedAt} = job;
	const {event, id, subscriber} = job.identity;
	if (typeof event !== 'string' || typeof id !== 'string') {
		return undefined;
	}

	return {
		event,
		id,
		...(subscriber && {subscriber}),
		status,
		...waitsOf(job),
		submittedAt: new Date(submittedAt),
		...(startedAt && {startedAt: new Date(startedAt)}),
		...(finishedAt && {finishedAt: new Date(finishedAt)}),
		...failureOf(job, codec),
		...(status === 'failed' && fields.cancelled in job.fields && {cancelled: true}),
		...(status === 'failed' && job.identity.child && {awaitedByParent: true}),
	};
}

function undosIn({rollback, undone, failedUndos, restarts}: Checkpoints, codec: Codec): JobDetails['undos'] {
	const ofRollback = (rollback?.undos ?? [])
		.filter((undo, position) => undone.has(position))
		.reverse()
		.map(undo => [undoIdOf(restarts, undo), undo] as const);
	const before = [...failedUndos].filter(([, failed]) => !failed.late || failed.restarts < restarts);

	// A Map keeps each id where it first came.
	const inOrder = new Map<string, JobStep>([...before, ...ofRollback, ...failedUndos]);
	return [...inOrder].map(([id, {name, path}]) => {
		const failed = failedUndos.get(id);
		return failed === undefined ? {name, path} : {name, path, error: codec.decodeLeniently(failed.error)};
	});
}

type StoredStep = JobStep & StepTimes & Pick<StepRecord, 'output' | 'error'>;

type ReadData = (text: string) => unknown;

function stepOf(step: StoredStep, codec: Codec, readData: ReadData | undefined): FinishedStep {
	const {name, path, error, attempts, startedAt, finishedAt, output} = step;
	return {
		name,
		path,
		...(error !== undefined && {error: codec.decodeLeniently(error)}),
		...(attempts !== undefined && {attempts}),
		...(startedAt !== undefined && {startedAt: new Date(startedAt)}),
		...(finishedAt !== undefined && {finishedAt: new Date(finishedAt)}),
		...(readData && output !== undefined && {output: readData(output)}),
	};
}

/** @param record The job's own, if its data is to be given. */
export function detailsOf(
	job: StoredJob,
	codec: Codec,
	record: JobRecord | undefined,
	readData: ReadData = text => codec.decode(text),
): JobDetails | undefined {
	const withData = record !== undefined;
	const summary = summaryOf(job, codec);
	const checkpoints = readCheckpoints(job.fields);
	const result = job.result === undefined ? undefined : parseRecord<ResultRecord>(job.result);
	const steps: StoredStep[] = [...checkpoints.steps]
		.sort(([, a], [, b]) => a.order - b.order)
		.map(([path, step]) => ({...step, path}));
	if (result?.last !== undefined) {
		steps.push({...result.last, output: result.output});
	}

	return (
		summary && {
			...summary,
			...(withData && {input: readData(record.input)}),
			...(withData && result !== undefined && {result: readData(result.output)}),
			steps: steps.map(step => stepOf(step, codec, withData ? readData : undefined)),
			undos: undosIn(checkpoints, codec),
		}
	);
}

/** Why a worker with this Work would fail the job instead of running it, if it would. */
export function obstacleTo(job: StoredJob, work: WorkDefinition | undefined): string | undefined {
	if (work === undefined) {
		return job.identity.subscriber === undefined
			? 'The bus has no Work for its event'
			: `The bus has no subscriber of its name${job.identity.collects === 'batch' ? ' with `batch`' : ''}`;
	}

	try {
		checkJobFormat(job.identity);
		checkResumable(work, readCheckpoints(job.fields));
		return undefined;
	} catch (error) {
		return (error as Error).message;
	}
}
