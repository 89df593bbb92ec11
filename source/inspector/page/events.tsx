import type {JSX} from 'preact';
import type {Overview} from '../views.js';
import type {Filtering} from './filters.js';
import {count} from './format.js';
import {List} from './list.js';
import {Empty} from './parts.js';

export function Events({
	overview: {events, omitted},
	filter,
	onFilter,
}: Filtering & {readonly overview: Overview}): JSX.Element {
	const all = {name: '', runs: 0, failed: 0};
	return (
		<section id="events" aria-label="Events">
			<h2>Events</h2>
			{events.length === 0 ? (
				<Empty title="No events yet">
					Register a handler or Work, and its event shows here.
					<code>bus.on('greet', handler)</code>
				</Empty>
			) : (
				<List
					id="event-list"
					label="Events"
					items={[all, ...events]}
					selected={filter.event}
					keyOf={({name}) => name}
					onSelect={({name}) => onFilter({event: name})}
				>
					{({name, runs, failed}) => (
						<>
							<span class="name" title={name}>
								{name || 'All events'}
							</span>
							{failed > 0 && <span class="figure failed">{`${count(failed)} failed`}</span>}
							{runs > 0 && (
								<span class="figure" title="Runs in the history">
									{count(runs)}
								</span>
							)}
						</>
					)}
				</List>
			)}
			{omitted > 0 && <p class="foot">{`And ${count(omitted)} more, which show once they run.`}</p>}
		</section>
	);
}
