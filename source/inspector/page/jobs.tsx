import type {JSX} from 'preact';
import {useRef, useState} from 'preact/hooks';
import {type CountsView, type JobRow, jobStatuses, type JobsView, type Overview} from '../views.js';
import {outcomeOf, waitsInWords, withFailedUndo} from '../words.js';
import {Counts} from './counts.js';
import {type Filtering, Filters, isFiltered, NoMatch} from './filters.js';
import {moment} from './format.js';
import {JobDetails} from './job-details.js';
import {List} from './list.js';
import {Empty, Mark} from './parts.js';
import {amend, go, usePlace} from './place.js';
import {usePolled} from './server.js';

const keyOf = ({event, id}: Pick<JobRow, 'event' | 'id'>): string => JSON.stringify([event, id]);

function Row({job}: {readonly job: JobRow}): JSX.Element {
	const failure = withFailedUndo(job, job.isCancelled ? undefined : job.error?.title);
	return (
		<>
			<Mark status={outcomeOf(job)} />
			<span class="name">
				{job.event}
				<span class="tag id">{job.id}</span>
			</span>
			<span class="figure">{outcomeOf(job)}</span>
			<span class={failure === undefined ? 'note' : 'note failed'}>{failure ?? waitsInWords(job, moment)}</span>
			<span class="figure">{moment(job.finishedAt ?? job.submittedAt)}</span>
		</>
	);
}

/** A cursor only leads forward, so someone who was sent a later page can go back only to the first. */
function Pages({next}: {readonly next: string | undefined}): JSX.Element {
	const place = usePlace();
	const {current: cursorBefore} = useRef(new Map<string, string>());
	const previous = cursorBefore.get(place.cursor);

	function goOn(): void {
		cursorBefore.set(next!, place.cursor);
		go({...place, cursor: next});
	}

	return (
		<div class="foot">
			<span>{place.cursor === '' ? 'The first page' : 'A later page'}</span>
			<button disabled={place.cursor === ''} onClick={() => go({...place, cursor: previous})}>
				{place.cursor !== '' && previous === undefined ? 'First' : 'Previous'}
			</button>
			<button disabled={next === undefined} onClick={goOn}>
				Next
			</button>
		</div>
	);
}

type Props = Filtering & {readonly queue: string; readonly overview: Overview};

export function Jobs({queue, overview, filter, onFilter}: Props): JSX.Element {
	const place = usePlace();
	const [revision, setRevision] = useState(0);
	const {value: page, problem} = usePolled<JobsView>('jobs', {queue, ...filter, cursor: place.cursor}, 2000, revision);
	const {value: counts} = usePolled<CountsView>('counts', overview.hasQueueViews ? {queue} : undefined, 2000, revision);
	const open = place.jobEvent === '' ? undefined : {queue, event: place.jobEvent, id: place.job};
	const events = new Set([...(page?.rows ?? []).map(({event}) => event), ...overview.events.map(({name}) => name)]);

	function select({event, id}: JobRow): void {
		if (open === undefined) {
			go({...place, jobEvent: event, job: id});
		} else {
			amend({jobEvent: event, job: id});
		}
	}

	return (
		<>
			<section class="master" aria-label="Jobs">
				{counts && <Counts queue={queue} counts={counts} current={filter.status} />}
				<Filters filter={filter} onFilter={onFilter} statuses={jobStatuses}>
					<input
						aria-label="Event"
						placeholder="Any event"
						list="known-events"
						spellcheck={false}
						value={filter.event}
						onInput={event => onFilter({event: event.currentTarget.value})}
					/>
					<datalist id="known-events">
						{[...events].map(event => (
							<option key={event} value={event} />
						))}
					</datalist>
				</Filters>
				{problem !== undefined && <p class="notice failed" role="alert">{`The queue cannot be read. ${problem}`}</p>}
				{page === undefined && problem === undefined && <Empty title="Reading the queue…" />}
				{page?.rows.length === 0
					&& (isFiltered(filter) ? (
						<NoMatch
							title={
								page.cursor === undefined
									? 'No job matches'
									: `No job on this page matches${filter.id !== '' && filter.event === '' ? '. Give its event to search them all' : ''}`
							}
							onFilter={onFilter}
						/>
					) : (
						<Empty title="No jobs">Emit an event whose Work goes to this queue, and its job shows here.</Empty>
					))}
				<List
					id="rows"
					label="Jobs"
					items={page?.rows ?? []}
					selected={open && keyOf(open)}
					keyOf={keyOf}
					onSelect={select}
				>
					{job => <Row job={job} />}
				</List>
				<Pages next={page?.cursor} />
			</section>
			<JobDetails
				key={open && keyOf(open)}
				address={open}
				overview={overview}
				revision={revision}
				onChanged={() => setRevision(last => last + 1)}
			/>
		</>
	);
}
