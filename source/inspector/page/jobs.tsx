import type {JSX} from 'preact';
import {useEffect, useState} from 'preact/hooks';
import {type JobRow, jobStatuses, type JobsView} from '../views.js';
import {type Filtering, Filters, isFiltered, NoMatch} from './filters.js';
import {moment} from './format.js';
import {JobDetails, waitOf} from './job-details.js';
import {List} from './list.js';
import {Empty, Mark} from './parts.js';
import {usePolled} from './server.js';

const keyOf = ({event, id}: JobRow): string => JSON.stringify([event, id]);

function Row({job}: {readonly job: JobRow}): JSX.Element {
	return (
		<>
			<Mark status={job.status} />
			<span class="name">
				{job.event}
				<span class="tag id">{job.id}</span>
			</span>
			<span class="figure">{job.isCancelled ? 'cancelled' : job.status}</span>
			<span class={job.error ? 'note failed' : 'note'}>{job.error?.title ?? waitOf(job)}</span>
			<span class="figure">{moment(job.finishedAt ?? job.submittedAt)}</span>
		</>
	);
}

export function Jobs({
	filter,
	onFilter,
	onEvent,
}: Filtering & {readonly onEvent: (event: string) => void}): JSX.Element {
	const [cursors, setCursors] = useState<readonly string[]>([]);
	const [selected, setSelected] = useState<JobRow>();
	const [revision, setRevision] = useState(0);
	const {value: page, problem} = usePolled<JobsView>('jobs', {...filter, cursor: cursors.at(-1) ?? ''}, 2000, revision);
	useEffect(() => setCursors([]), [filter]);

	function select(job: JobRow): void {
		setSelected(job);
		onEvent(job.event);
	}

	return (
		<>
			<section class="master" aria-label="Jobs">
				<Filters filter={filter} onFilter={onFilter} statuses={jobStatuses} />
				{problem !== undefined && <p class="notice failed" role="alert">{`The queue cannot be read. ${problem}`}</p>}
				{page === undefined && problem === undefined && <Empty title="Reading the queue…" />}
				{page?.rows.length === 0
					&& (isFiltered(filter) ? (
						<NoMatch
							title={page.cursor === undefined ? 'No job matches' : 'No job on this page matches'}
							onFilter={onFilter}
						/>
					) : (
						<Empty title="No jobs">Emit an event whose Work goes to this queue, and its job shows here.</Empty>
					))}
				<List
					id="rows"
					label="Jobs"
					items={page?.rows ?? []}
					selected={selected && keyOf(selected)}
					keyOf={keyOf}
					onSelect={select}
				>
					{job => <Row job={job} />}
				</List>
				<div class="foot">
					<span>{`Page ${cursors.length + 1}`}</span>
					<button disabled={cursors.length === 0} onClick={() => setCursors(cursors.slice(0, -1))}>
						Previous
					</button>
					<button disabled={page?.cursor === undefined} onClick={() => setCursors([...cursors, page!.cursor!])}>
						Next
					</button>
				</div>
			</section>
			<JobDetails
				key={selected && keyOf(selected)}
				address={selected && {event: selected.event, id: selected.id}}
				revision={revision}
				onChanged={() => setRevision(last => last + 1)}
			/>
		</>
	);
}
