import type {JSX} from 'preact';
import {useEffect, useRef, useState} from 'preact/hooks';
import {type Overview, type RunRow, runStatuses, type RunsView} from '../views.js';
import {type Filtering, Filters, isFiltered, NoMatch} from './filters.js';
import {count, duration, moment} from './format.js';
import {List} from './list.js';
import {Empty, Mark} from './parts.js';
import {amend, go, usePlace} from './place.js';
import {RunDetails} from './run-details.js';
import {usePolled} from './server.js';

/** Rows that move cannot be clicked, so the list stands still for a moment whenever it is browsed. */
function useHold(): [isHeld: boolean, hold: () => void] {
	const [isHeld, setHeld] = useState(false);
	const timer = useRef<number | undefined>(undefined);
	useEffect(() => () => clearTimeout(timer.current), []);
	return [
		isHeld,
		() => {
			setHeld(true);
			clearTimeout(timer.current);
			timer.current = setTimeout(() => setHeld(false), 2000);
		},
	];
}

/** While the list stands still no row comes or goes, but those in it still end. Another filter starts afresh. */
function useRows(latest: readonly RunRow[] | undefined, standsStill: boolean): readonly RunRow[] | undefined {
	const shown = useRef(latest);
	const byKey = new Map(latest?.map(row => [row.key, row]));
	shown.current = standsStill && latest && shown.current ? shown.current.map(row => byKey.get(row.key) ?? row) : latest;
	return shown.current;
}

function Row({
	row: {kind, name, event, id, status, startedAt, duration: took, note, job},
}: {
	readonly row: RunRow;
}): JSX.Element {
	return (
		<>
			<Mark status={status} />
			<span class="name">
				{name}
				{kind !== 'run' && <span class="tag">{kind === 'subscriber' ? `subscriber of ${event}` : kind}</span>}
				{job?.outcome && <span class={`tag ${job.outcome}`}>{`its job: ${job.outcome}`}</span>}
			</span>
			<span class="figure">{duration(took)}</span>
			<span class={note === undefined ? 'note id' : `note ${status}`}>{note ?? id}</span>
			<span class="figure">{moment(startedAt)}</span>
		</>
	);
}

type Props = Filtering & {
	readonly isPaused: boolean;
	readonly overview: Overview;
	readonly onPause: () => void;
	readonly onEvent: (event: string) => void;
};

export function Runs({filter, onFilter, isPaused, onPause, onEvent, overview}: Props): JSX.Element {
	const {value: runs} = usePolled<RunsView>('runs', filter, 400);
	const place = usePlace();
	const selected = place.run === '' ? undefined : Number(place.run);
	const select = (key: number): void =>
		selected === undefined ? go({...place, run: String(key)}) : amend({run: String(key)});
	const [isHeld, hold] = useHold();
	const rows = useRows(runs?.rows, isPaused || isHeld);
	const whileUnpaused = isHeld ? 'Held while you browse' : 'Live';

	return (
		<>
			<section class="master" aria-label="Runs">
				<Filters filter={filter} onFilter={onFilter} statuses={runStatuses} />
				{runs && runs.skipped > 0 && (
					<p id="skipped" class="notice">
						{`Skipped ${count(runs.skipped)} of ${count(runs.seen)} runs to keep up. `}
						Failures have room of their own.
					</p>
				)}
				{rows?.length === 0
					&& (isFiltered(filter) ? (
						<NoMatch title="No run in the history matches" onFilter={onFilter} />
					) : (
						<Empty title="No runs yet">
							Emit an event in your application, and it shows here as it happens.
							<code>await bus.emitAsync('greet', 'Ada')</code>
						</Empty>
					))}
				<List
					id="rows"
					label="Runs"
					items={rows ?? []}
					selected={selected}
					keyOf={({key}) => key}
					onSelect={({key}) => select(key)}
					onBrowse={hold}
				>
					{row => <Row row={row} />}
				</List>
				<div class="foot">
					<span>
						{runs
							&& (runs.matching > runs.rows.length
								? `The latest ${runs.rows.length} of ${count(runs.matching)}`
								: `${runs.matching} ${runs.matching === 1 ? 'run' : 'runs'}`)}
					</span>
					<span class={isPaused || isHeld ? 'pulse' : 'pulse completed'}>{isPaused ? 'Paused' : whileUnpaused}</span>
					<button onClick={onPause}>{isPaused ? 'Resume' : 'Pause'}</button>
				</div>
			</section>
			<RunDetails key={selected} runKey={selected} overview={overview} onEvent={onEvent} />
		</>
	);
}
