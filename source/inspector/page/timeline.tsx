import type {JSX} from 'preact';
import type {EntryView, JobView} from '../views.js';
import {entryInWords, plural, waitInWords} from '../words.js';
import {duration, moment} from './format.js';
import {Link, placeOfJob} from './links.js';
import {ErrorReport, Mark, type Status} from './parts.js';

const marks: Record<EntryView['kind'], Status> = {
	step: 'completed',
	sleep: 'delayed',
	message: 'message',
	attempt: 'failed',
	failure: 'failed',
	cancel: 'cancelled',
	undo: 'undone',
	unread: 'message',
	child: 'queued',
	subscriber: 'queued',
};

function timeOf({startedAt, finishedAt}: EntryView): string | undefined {
	if (startedAt === undefined) {
		return undefined;
	}

	const took =
		finishedAt === undefined ? '' : `${finishedAt > startedAt ? duration(finishedAt - startedAt) : '<1 ms'} · `;
	return took + moment(startedAt);
}

function Entry({entry, queues}: {readonly entry: EntryView; readonly queues: readonly string[]}): JSX.Element {
	const {kind, name, error, output, job} = entry;
	const title = kind === 'child' ? `${name} ${job!.id}` : name || 'The job';
	const isLinked = job !== undefined && queues.includes(job.queue);
	return (
		<li class={kind === 'child' ? 'relative' : undefined}>
			<h3>
				<Mark status={error ? 'failed' : (job?.outcome ?? marks[kind])} />
				{isLinked ? (
					<Link class="name" to={placeOfJob(job)}>
						{title}
					</Link>
				) : (
					<span class="name">{title}</span>
				)}
				<span class="kind">{entryInWords(entry) + (job && !isLinked ? `, on the queue “${job.queue}”` : '')}</span>
				<span class="figure">{timeOf(entry)}</span>
			</h3>
			{error && <ErrorReport error={error} />}
			{output !== undefined && (
				<details class="payload" open={!output.includes('\n')}>
					<summary>{kind === 'message' ? 'Message' : 'Output'}</summary>
					<pre>{output}</pre>
				</details>
			)}
		</li>
	);
}

function Moment({
	status,
	title,
	time,
}: {
	readonly status: Status;
	readonly title: string;
	readonly time?: number;
}): JSX.Element {
	return (
		<li>
			<h3>
				<Mark status={status} />
				<span class="quiet">{title}</span>
				{time !== undefined && <span class="figure">{moment(time)}</span>}
			</h3>
		</li>
	);
}

/** What the store has of a job, whichever workers have had it. */
export function Timeline({job, queues}: {readonly job: JobView; readonly queues: readonly string[]}): JSX.Element {
	return (
		<ol class="timeline">
			<Moment status="queued" title="Queued" time={job.submittedAt} />
			{job.omitted > 0 && <Moment status="waiting" title={`${plural(job.omitted, 'earlier line')} left out`} />}
			{job.timeline.map(entry => (
				<Entry entry={entry} queues={queues} />
			))}
			{job.hasMoreChildren && <Moment status="waiting" title="Only its first 100 children are listed" />}
			{job.waitsFor.map(wait => (
				<Moment status="delayed" title={waitInWords(wait, moment)} />
			))}
			{job.status === 'running' && <Moment status="running" title="A worker has it" time={job.startedAt} />}
			{job.status === 'waiting' && job.waitsFor.length === 0 && <Moment status="waiting" title="Waits for a worker" />}
		</ol>
	);
}
