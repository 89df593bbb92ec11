import {type Checkpoints, readCheckpoints} from '../format/checkpoints.js';
import type {Codec} from '../format/codec.js';
import {fields, type FollowerRecord, type JobAddress, type JobRecord, type StepRecord} from '../format/records.js';
import type {JobFields} from '../store/jobs.js';
import type {RemoteSubscription} from '../store/services.js';
import {SubscriptionIndex} from '../subscription-index.js';
import type {FinishedStep, JobDetails} from './job-info.js';

/** One thing that has happened to a job, on whichever worker. */
export type TimelineEntry = {
	/**
	| Kind | Is |
	|---|---|
	| `step`, `sleep`, `message` | a step that has finished. With an `error`, its error Work took over |
	| `attempt` | the latest failure of a step that will be tried again |
	| `failure` | a step that has failed for good, or the job's own failure |
	| `unread` | the name of a message that the job has not received |
	*/
	readonly kind:
		'step' | 'sleep' | 'message' | 'attempt' | 'failure' | 'cancel' | 'undo' | 'unread' | 'child' | 'subscriber';
	readonly name: string;
	readonly attempts?: number | undefined;
	readonly startedAt?: Date | undefined;
	readonly finishedAt?: Date | undefined;
	readonly error?: unknown;
	readonly output?: unknown;
	/** Of a child or a subscriber. */
	readonly job?: JobAddress;
	/** Of a subscriber that may have taken this event into the job of an earlier one, and then has none at `job`. */
	readonly collects?: JobRecord['collects'];
};

/** What a store has of a job besides its details. */
export type JobTraces = {
	readonly queue: string;
	readonly fields: JobFields;
	readonly record: JobRecord;
	readonly unread: readonly string[];
	readonly otherServices: readonly RemoteSubscription[];
	readonly codec: Codec;
};

const dateOf = (time: number | undefined): Date | undefined => (time === undefined ? undefined : new Date(time));

function finishedEntry({path, ...step}: FinishedStep, {steps, waits}: Checkpoints): TimelineEntry {
	const wait = waits.get(path)?.kind;
	if (wait === 'receive' || steps.get(path)?.received) {
		return {kind: 'message', ...step};
	}

	return {kind: wait === 'sleep' ? 'sleep' : 'step', ...step};
}

function failedEntry({name, attempts, startedAt, finishedAt, error}: StepRecord, codec: Codec): TimelineEntry {
	const times = {startedAt: dateOf(startedAt), finishedAt: dateOf(finishedAt)};
	return {kind: 'failure', name, attempts, ...times, error: codec.decodeLeniently(error!)};
}

/** The steps that have failed and not finished since, by their paths, each with its count of attempts. */
const retriedSteps = ({attempts, steps, failedSteps}: Checkpoints): Array<[path: string, count: number]> =>
	[...attempts].filter(([path]) => !steps.has(path) && !failedSteps.has(path));

/** Only a step that has left its worker between two attempts has stored its name and its error. */
function pendingAttempts(checkpoints: Checkpoints, codec: Codec): TimelineEntry[] {
	return retriedSteps(checkpoints).flatMap(([path, attempts]) => {
		const {name, error, startedAt} = checkpoints.delays.get(path) ?? {};
		return name === undefined || error === undefined
			? []
			: {kind: 'attempt', name, attempts, startedAt: dateOf(startedAt), error: codec.decodeLeniently(error)};
	});
}

function endingOf(job: JobDetails, checkpoints: Checkpoints, failures: readonly TimelineEntry[]): TimelineEntry[] {
	if (job.cancelled || (checkpoints.isCancelled && job.status !== 'completed')) {
		return [{kind: 'cancel', name: job.step ?? ''}];
	}

	if (job.status !== 'failed' || failures.some(({name}) => name === job.step)) {
		return [];
	}

	// A failure names its step but not its path, so a count is known to be that step's only outside branches and tasks.
	const [retried, ...others] = retriedSteps(checkpoints).filter(([path]) => !path.includes('.'));
	const attempts = retried !== undefined && others.length === 0 ? retried[1] + 1 : undefined;
	return [{kind: 'failure', name: job.step ?? '', attempts, error: job.error}];
}

function notedFollowers(stored: JobFields): TimelineEntry[] {
	return Object.entries(stored)
		.filter(([field]) => field.startsWith(fields.follower))
		.map(([, text]) => JSON.parse(text) as FollowerRecord)
		.sort((a, b) => a.at - b.at || a.id.localeCompare(b.id))
		.map(({at, subscriber, collects, ...job}) => ({
			kind: subscriber === undefined ? 'child' : 'subscriber',
			name: subscriber ?? job.event,
			startedAt: new Date(at),
			collects,
			job,
		}));
}

/** Those of other services are the ones that are registered now, as a seal does not list them. */
function subscribersOfSuccess({seal}: Checkpoints, {queue, record, otherServices}: JobTraces): TimelineEntry[] {
	const {event, id} = record;
	const own = (seal?.followers ?? []).map(({id, subscriber, collects}) => ({
		name: subscriber!,
		collects,
		job: {queue, event, id},
	}));
	const remote = (seal?.exposure === undefined ? [] : new SubscriptionIndex(otherServices).matching(event)).map(
		({queue, name}) => ({name, job: {queue, event, id: `${name}/${id}`}}),
	);
	return [...own, ...remote].map(entry => ({kind: 'subscriber', ...entry}));
}

/** Puts each child after the first step that finished once it was emitted, which outside branches is its own step. */
function withChildren(steps: readonly TimelineEntry[], children: readonly TimelineEntry[]): TimelineEntry[] {
	const placeOf = ({startedAt}: TimelineEntry): number => {
		const running = steps.findIndex(({finishedAt}) => finishedAt !== undefined && finishedAt >= startedAt!);
		return running === -1 ? steps.length - 1 : running;
	};

	const byPlace = new Map<number, TimelineEntry[]>();
	for (const child of children) {
		const place = placeOf(child);
		byPlace.set(place, [...(byPlace.get(place) ?? []), child]);
	}

	return [...(byPlace.get(-1) ?? []), ...steps.flatMap((step, index) => [step, ...(byPlace.get(index) ?? [])])];
}

const undoEntries = ({undos}: JobDetails): TimelineEntry[] =>
	undos.map(undo => ({kind: 'undo', name: undo.name, ...('error' in undo && {error: undo.error})}));

/** For a job of which only the details are known. */
export function plainTimelineOf(job: JobDetails): TimelineEntry[] {
	const none = readCheckpoints({});
	return [...job.steps.map(step => finishedEntry(step, none)), ...endingOf(job, none, []), ...undoEntries(job)];
}

export function timelineOf(job: JobDetails, traces: JobTraces): TimelineEntry[] {
	const checkpoints = readCheckpoints(traces.fields);
	const failures = [...checkpoints.failedSteps]
		.filter(([path]) => !checkpoints.steps.has(path))
		.sort(([, a], [, b]) => a.order - b.order)
		.map(([, step]) => failedEntry(step, traces.codec));
	const followers = notedFollowers(traces.fields);
	const steps = [
		...job.steps.map(step => finishedEntry(step, checkpoints)),
		...failures,
		...(job.finishedAt === undefined ? pendingAttempts(checkpoints, traces.codec) : []),
	];
	return [
		...withChildren(
			steps,
			followers.filter(({kind}) => kind === 'child'),
		),
		...endingOf(job, checkpoints, failures),
		...undoEntries(job),
		...traces.unread.map(name => ({kind: 'unread' as const, name})),
		...followers.filter(({kind}) => kind === 'subscriber'),
		...subscribersOfSuccess(checkpoints, traces),
	];
}
