import type {ComponentChildren, JSX} from 'preact';
import type {QueueView} from '../views.js';
import {plural} from '../words.js';
import {Counts} from './counts.js';
import {count, duration, moment} from './format.js';
import {Link, placeOfJob} from './links.js';
import {Facts} from './parts.js';
import {usePolled} from './server.js';

function limitsInWords({concurrency, intervalCap, interval = 0}: QueueView['limits']): string {
	const limits = [
		concurrency !== undefined && `${count(concurrency)} at once`,
		intervalCap !== undefined && `${plural(intervalCap, 'start')} every ${duration(interval)}`,
	];
	return limits.filter(Boolean).join(', ') || 'none';
}

function Table({
	titles,
	rows,
}: {
	readonly titles: readonly string[];
	readonly rows: ReadonlyArray<readonly ComponentChildren[]>;
}): JSX.Element | null {
	return rows.length === 0 ? null : (
		<table>
			<thead>
				<tr>
					{titles.map(title => (
						<th>{title}</th>
					))}
				</tr>
			</thead>
			<tbody>
				{rows.map(cells => (
					<tr>
						{cells.map(cell => (
							<td>{cell}</td>
						))}
					</tr>
				))}
			</tbody>
		</table>
	);
}

function Contents({
	queue,
	view,
	queues,
}: {
	readonly queue: string;
	readonly view: QueueView;
	readonly queues: readonly string[];
}): JSX.Element {
	const {oldestWaiting: oldest} = view;
	return (
		<>
			<Counts queue={queue} counts={view} />
			<div class="heading">
				<Facts
					facts={{
						'Oldest waiting job':
							oldest === undefined ? (
								'none'
							) : (
								<>
									<Link to={placeOfJob({...oldest, queue})}>{`${oldest.event} ${oldest.id}`}</Link>
									{`, queued ${duration(Math.max(0, Date.now() - oldest.submittedAt))} ago`}
								</>
							),
						Limits: limitsInWords(view.limits),
					}}
				/>
			</div>
			<Table
				titles={['Schedule', 'When', 'Next tick']}
				rows={view.schedules.map(({event, id, cron, timezone, next}) => [
					<Link to={{view: 'jobs', queue, event}}>{`${event} ${id}`}</Link>,
					<>
						<code>{cron}</code>
						{` ${timezone}`}
					</>,
					moment(next),
				])}
			/>
			<Table
				titles={['Subscriber of another service', 'Events', 'Backlog']}
				rows={view.subscribers.map(({queue: theirs, name, events, backlog, hasMore}) => [
					queues.includes(theirs) ? (
						<Link to={{view: 'jobs', queue: theirs}}>{`${name} of ${theirs}`}</Link>
					) : (
						`${name} of ${theirs}`
					),
					events.join(', '),
					hasMore ? `at least ${count(backlog)}` : count(backlog),
				])}
			/>
		</>
	);
}

function Workers({view: {liveWorkers, counts}}: {readonly view: QueueView}): JSX.Element {
	if (liveWorkers > 0) {
		return <span class="badge completed">{plural(liveWorkers, 'live worker')}</span>;
	}

	return <span class={counts.waiting > 0 ? 'badge failed' : 'badge delayed'}>no live worker</span>;
}

/** Each queue is asked by itself, so a store that is away holds up no other. */
function Queue({queue, queues}: {readonly queue: string; readonly queues: readonly string[]}): JSX.Element {
	const {value: view, problem} = usePolled<QueueView>('queue', {queue}, 3000);
	return (
		<section class="card" aria-label={queue}>
			<div class="heading">
				<h2>
					<span class="name">{queue}</span>
					{view && problem === undefined && <Workers view={view} />}
				</h2>
			</div>
			{problem !== undefined && <p class="notice failed" role="alert">{`The queue cannot be read. ${problem}`}</p>}
			{view && problem === undefined && <Contents queue={queue} view={view} queues={queues} />}
		</section>
	);
}

export function Queues({queues}: {readonly queues: readonly string[]}): JSX.Element {
	return (
		<div class="cards">
			{queues.map(queue => (
				<Queue key={queue} queue={queue} queues={queues} />
			))}
		</div>
	);
}
