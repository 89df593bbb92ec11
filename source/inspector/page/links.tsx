import type {ComponentChildren, JSX} from 'preact';
import type {JobLink} from '../views.js';
import {Badge} from './parts.js';
import {addressOf, go, type Place, usePlace} from './place.js';

type Props = {
	readonly to: Partial<Place>;
	readonly class?: string;
	readonly isCurrent?: boolean;
	readonly children: ComponentChildren;
};

/** A real link, which can be copied or opened in a new tab. A plain click loads no page. */
export function Link({to, class: className, isCurrent, children}: Props): JSX.Element {
	function onClick(event: MouseEvent): void {
		if (!event.ctrlKey && !event.metaKey && !event.shiftKey && !event.altKey) {
			event.preventDefault();
			go(to);
		}
	}

	return (
		<a href={addressOf(to)} class={className} aria-current={isCurrent} onClick={onClick}>
			{children}
		</a>
	);
}

/** Leads back to the list on a phone, where what is open takes its place. */
export function Back({change, children}: {readonly change: Partial<Place>; readonly children: string}): JSX.Element {
	return <Link class="back" to={{...usePlace(), ...change}}>{`‹ ${children}`}</Link>;
}

export const placeOfJob = ({queue, event, id}: JobLink): Partial<Place> => ({
	view: 'jobs',
	queue,
	jobEvent: event,
	job: id,
});

/** @param queues Those that are inspected. A job on any other is only named. */
export function LinkToJob({job, queues}: {readonly job: JobLink; readonly queues: readonly string[]}): JSX.Element {
	const name = `${job.event} ${job.id}`;
	return (
		<span class="job-link">
			{queues.includes(job.queue) ? <Link to={placeOfJob(job)}>{name}</Link> : `${name}, on the queue “${job.queue}”`}
			{job.outcome && <Badge status={job.outcome} />}
		</span>
	);
}
