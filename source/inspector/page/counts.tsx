import type {JSX} from 'preact';
import {type CountsView, jobStatuses} from '../views.js';
import {countOf} from './format.js';
import {Link} from './links.js';

type Props = {readonly queue: string; readonly counts: CountsView; readonly current?: string};

/** The store's counts, each of which leads to its jobs. */
export function Counts({queue, counts, current}: Props): JSX.Element {
	return (
		<div class="counts">
			{jobStatuses.map(status => (
				<Link
					key={status}
					to={{view: 'jobs', queue, status: status === current ? '' : status}}
					isCurrent={status === current}
				>
					<strong class={counts.counts[status] > 0 ? status : undefined}>{countOf(counts, status)}</strong>
					{` ${status}`}
				</Link>
			))}
		</div>
	);
}
