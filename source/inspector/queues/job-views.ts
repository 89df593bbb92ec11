import type {JobSummary} from '../../queue/producer/job-info.js';
import type {JobStory} from '../../queue/producer/queue-reader.js';
import type {TimelineEntry} from '../../queue/producer/timeline.js';
import {dataText, errorView} from '../text.js';
import type {EntryView, JobRow, JobView} from '../views.js';

/** A job that has run a long loop shows the end of it. */
const maxEntries = 1000;

/** Events and ids stay whole here, since the page acts on a job by them. */
export function rowOf(job: JobSummary, showsData: boolean): JobRow {
	const {event, id, subscriber, status, step, waitsFor = []} = job;
	return {
		event,
		id,
		subscriber,
		status,
		isCancelled: job.cancelled === true,
		hasFailedUndo: job.undoFailed === true,
		step,
		waitsFor: waitsFor.map(wait => ({kind: wait.kind, step: wait.step, until: wait.until?.getTime()})),
		submittedAt: job.submittedAt.getTime(),
		startedAt: job.startedAt?.getTime(),
		finishedAt: job.finishedAt?.getTime(),
		error: 'error' in job ? errorView(job.error, showsData) : undefined,
	};
}

function entryOf(entry: TimelineEntry, showsData: boolean): EntryView {
	const {kind, name, attempts, job, output, collects} = entry;
	return {
		kind,
		name,
		attempts,
		startedAt: entry.startedAt?.getTime(),
		finishedAt: entry.finishedAt?.getTime(),
		error: 'error' in entry ? errorView(entry.error, showsData) : undefined,
		output: showsData && output !== undefined ? dataText(output) : undefined,
		collects,
		job,
	};
}

export function viewOf(job: JobStory, showsData: boolean): JobView {
	const {parent, retries, hasMoreChildren} = job;
	return {
		...rowOf(job, showsData),
		steps: job.steps.slice(-maxEntries).map(({name}) => ({name})),
		undos: job.undos.filter(undo => !('error' in undo)).map(({name}) => name),
		timeline: job.timeline.slice(-maxEntries).map(entry => entryOf(entry, showsData)),
		omitted: Math.max(0, job.timeline.length - maxEntries),
		parent,
		retries,
		hasMoreChildren,
		input: showsData && 'input' in job ? dataText(job.input) : undefined,
		result: showsData && 'result' in job ? dataText(job.result) : undefined,
	};
}
