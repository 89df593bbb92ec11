import type {JSX} from 'preact';
import {useLayoutEffect, useState} from 'preact/hooks';
import type {ListFilter, Overview} from '../views.js';
import {Events} from './events.js';
import {Failures} from './failures.js';
import {noFilter} from './filters.js';
import {Jobs} from './jobs.js';
import {amend, go, placeNow, usePlace} from './place.js';
import {Plan} from './plan.js';
import {Queues} from './queues.js';
import {Runs} from './runs.js';
import {hasToken, usePolled} from './server.js';

const titles = {overview: 'Overview', jobs: 'Jobs', failures: 'Failures', runs: 'Runs'};

type View = keyof typeof titles;

const listHints = {r: 'rows', '↑↓': 'move', '/': 'id', f: 'failed', Esc: 'clear'};
const hints: Partial<Record<View, Readonly<Record<string, string>>>> = {
	jobs: listHints,
	runs: {e: 'events', w: 'waterfall', p: 'pause', ...listHints},
};

function viewsOf({hasQueueViews, hasJobs, hasBus}: Overview): View[] {
	const isThere = {overview: hasQueueViews, jobs: hasJobs, failures: hasJobs, runs: hasBus};
	return (Object.keys(titles) as View[]).filter(view => isThere[view]);
}

const focus = (selector: string) => (): void => document.querySelector<HTMLElement>(selector)?.focus();

function useShortcuts(actions: Readonly<Record<string, () => void>>): void {
	useLayoutEffect(() => {
		function onKeyDown(event: KeyboardEvent): void {
			const isTyping = (event.target as Element).matches('input, select') && event.key !== 'Escape';
			if (Object.hasOwn(actions, event.key) && !isTyping && !event.ctrlKey && !event.metaKey && !event.altKey) {
				event.preventDefault();
				actions[event.key]!();
			}
		}

		addEventListener('keydown', onKeyDown);
		return () => removeEventListener('keydown', onKeyDown);
	});
}

type Shown = {readonly overview: Overview; readonly view: View; readonly queue: string};

function Header({overview, view, queue}: Shown): JSX.Element {
	const views = viewsOf(overview);
	return (
		<>
			{views.length > 1 && (
				<nav>
					{views.map(name => (
						<button key={name} aria-pressed={view === name} onClick={() => go({view: name, queue})}>
							{titles[name]}
						</button>
					))}
				</nav>
			)}
			{overview.queues.length > 1 && (view === 'jobs' || view === 'failures') && (
				<select aria-label="Queue" value={queue} onChange={event => go({view, queue: event.currentTarget.value})}>
					{overview.queues.map(name => (
						<option key={name} value={name}>
							{name}
						</option>
					))}
				</select>
			)}
			{overview.isReadOnly && <span class="tag">read-only</span>}
			<p class="hints">
				{Object.entries(hints[view] ?? {}).map(([key, action]) => (
					<span key={key}>
						<kbd>{key}</kbd>
						{action}
					</span>
				))}
			</p>
		</>
	);
}

function Main({overview, view, queue}: Shown): JSX.Element {
	const place = usePlace();
	const [isPaused, setPaused] = useState(false);
	const [openEvent, setOpenEvent] = useState<string>();
	const filter = {event: place.event, status: place.status, id: place.id};

	const onFilter = (change: Partial<ListFilter>): void => {
		amend({...change, cursor: ''});
		setOpenEvent(last => change.event || last);
	};

	const onPause = (): void => setPaused(last => !last);

	const shortcuts = {
		e: focus('#event-list'),
		r: focus('#rows'),
		w: focus('#waterfall'),
		'/': focus('#search'),
		f: () => onFilter({status: placeNow().status === 'failed' ? '' : 'failed'}),
		p: onPause,
		Escape() {
			onFilter(noFilter);
			focus('#rows')();
		},
	};
	useShortcuts(view in hints ? shortcuts : {});

	return (
		<main class={`view-${view}${place.jobEvent || place.run ? ' is-open' : ''}`}>
			{view === 'overview' && <Queues queues={overview.queues} />}
			{view === 'jobs' && <Jobs key={queue} queue={queue} overview={overview} filter={filter} onFilter={onFilter} />}
			{view === 'failures' && <Failures key={queue} queue={queue} isReadOnly={overview.isReadOnly} />}
			{view === 'runs' && (
				<>
					<aside>
						<Events overview={overview} filter={filter} onFilter={onFilter} />
						<Plan event={openEvent ?? (filter.event || overview.events[0]?.name)} />
					</aside>
					<Runs
						filter={filter}
						onFilter={onFilter}
						isPaused={isPaused}
						onPause={onPause}
						onEvent={setOpenEvent}
						overview={overview}
					/>
				</>
			)}
		</main>
	);
}

export function App(): JSX.Element {
	const {value: overview, problem} = usePolled<Overview>('overview', {}, hasToken ? 1000 : 3000);
	const place = usePlace();
	const views = overview === undefined ? [] : viewsOf(overview);
	const view = views.find(name => name === place.view) ?? views.find(name => name === overview?.opensOn) ?? views[0]!;
	const queue = place.queue || (overview?.queues[0] ?? '');
	return (
		<>
			<header>
				<h1>
					chainbus
					<span class="quiet"> inspector</span>
				</h1>
				{overview && <Header overview={overview} view={view} queue={queue} />}
			</header>
			{problem !== undefined && (
				<p class="notice failed" role="alert">
					{hasToken
						? 'The application does not answer. If it has restarted, open the new URL that it gives.'
						: `The application does not answer. Reload the page if you have to sign in again. (${problem})`}
				</p>
			)}
			{overview?.isDestroyed && <p class="notice">The bus was destroyed. These are its last runs.</p>}
			{overview && <Main overview={overview} view={view} queue={queue} />}
		</>
	);
}
