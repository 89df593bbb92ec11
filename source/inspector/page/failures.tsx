import type {ComponentChildren, JSX} from 'preact';
import {useLayoutEffect, useRef, useState} from 'preact/hooks';
import type {FailureGroup, FailuresView} from '../views.js';
import {plural} from '../words.js';
import {count, moment} from './format.js';
import {GroupRetry} from './group-retry.js';
import {Link, placeOfJob} from './links.js';
import {Empty, ErrorReport, Facts} from './parts.js';
import {usePlace} from './place.js';
import {usePolled} from './server.js';

const maxGroups = 100;

function Group({
	queue,
	group,
	children,
}: {
	readonly queue: string;
	readonly group: FailureGroup;
	readonly children: ComponentChildren;
}): JSX.Element {
	const {key, event, error, size, steps, firstAt, latest} = group;
	const isCurrent = usePlace().group === key;
	const element = useRef<HTMLElement>(null);
	useLayoutEffect(() => {
		if (isCurrent) {
			element.current!.scrollIntoView({block: 'nearest'});
		}
	}, [isCurrent]);

	return (
		<section ref={element} class="card" aria-current={isCurrent}>
			<div class="heading">
				<h2>
					<Link class="name" to={{view: 'failures', queue, group: key}}>
						{event}
					</Link>
					<span class="badge failed">{plural(size, 'job')}</span>
				</h2>
				<ErrorReport error={error} />
				<Facts
					facts={{Step: steps.join(', ') || undefined, First: moment(firstAt), Latest: moment(latest[0]!.finishedAt)}}
				/>
				<p class="members">
					{latest.map(({id}) => (
						<Link key={id} class="id" to={placeOfJob({queue, event, id})}>
							{id}
						</Link>
					))}
					{size > latest.length && <span class="quiet">{`and ${count(size - latest.length)} more`}</span>}
				</p>
				{children}
			</div>
		</section>
	);
}

function summaryOf({groups, read, cancelled, children, hasMore}: FailuresView): string {
	return [
		`${hasMore ? 'The latest ' : ''}${plural(read - cancelled - children, 'failure')}, in ${plural(groups.length, 'group')} by event and error.`,
		groups.length > maxGroups && `These are the largest ${maxGroups}.`,
		cancelled > 0 && `That leaves out ${plural(cancelled, 'cancelled job')}.`,
		children > 0 && `It also leaves out ${plural(children, 'child job')}, which a retry of the parent runs anew.`,
	]
		.filter(Boolean)
		.join(' ');
}

export function Failures({queue, isReadOnly}: {readonly queue: string; readonly isReadOnly: boolean}): JSX.Element {
	const [revision, setRevision] = useState(0);
	const [news, setNews] = useState('');
	const {value: failures, problem} = usePolled<FailuresView>('failures', {queue}, 5000, revision);
	return (
		<div class="cards">
			{problem !== undefined && <p class="notice failed" role="alert">{`The queue cannot be read. ${problem}`}</p>}
			{news !== '' && (
				<p class="notice running news" role="status">
					{news}
				</p>
			)}
			{failures === undefined && problem === undefined && <Empty title="Reading the queue…" />}
			{failures?.read === 0 && <Empty title="No failures">Failed jobs are kept for seven days, and show here.</Empty>}
			{failures !== undefined && failures.read > 0 && <p class="quiet">{summaryOf(failures)}</p>}
			{Boolean(failures?.withFailedUndos.length) && (
				<p class="notice failed members">
					An undo has failed in these jobs, so the effect of its step still stands:
					{failures!.withFailedUndos.map(({event, id}) => (
						<Link key={`${event} ${id}`} class="id" to={placeOfJob({queue, event, id})}>
							{id}
						</Link>
					))}
				</p>
			)}
			{failures?.groups.slice(0, maxGroups).map(group => (
				<Group key={group.key} queue={queue} group={group}>
					{!isReadOnly && (
						<GroupRetry queue={queue} group={group} onNews={setNews} onEnd={() => setRevision(last => last + 1)} />
					)}
				</Group>
			))}
		</div>
	);
}
