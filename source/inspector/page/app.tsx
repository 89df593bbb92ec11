import type {JSX} from 'preact';
import {useLayoutEffect, useState} from 'preact/hooks';
import type {ListFilter, Overview} from '../views.js';
import {Events} from './events.js';
import {noFilter} from './filters.js';
import {Jobs} from './jobs.js';
import {Plan} from './plan.js';
import {Runs} from './runs.js';
import {usePolled} from './server.js';

const hints = [
	['e', 'events'],
	['r', 'rows'],
	['w', 'waterfall'],
	['↑↓', 'move'],
	['/', 'id'],
	['f', 'failed'],
	['p', 'pause'],
	['Esc', 'clear'],
];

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

export function App(): JSX.Element {
	const {value: overview, problem} = usePolled<Overview>('overview', {}, 1000);
	const [tab, setTab] = useState<'Runs' | 'Jobs'>('Runs');
	const [filter, setFilter] = useState(noFilter);
	const [isPaused, setPaused] = useState(false);
	const [openEvent, setOpenEvent] = useState<string>();

	const onFilter = (change: Partial<ListFilter>): void => {
		setFilter(last => ({...last, ...change}));
		setOpenEvent(last => change.event || last);
	};

	const onPause = (): void => setPaused(last => !last);

	useShortcuts({
		e: focus('#event-list'),
		r: focus('#rows'),
		w: focus('#waterfall'),
		'/': focus('#search'),
		f: () => onFilter({status: filter.status === 'failed' ? '' : 'failed'}),
		p: onPause,
		Escape() {
			onFilter(noFilter);
			focus('#rows')();
		},
	});

	function open(name: typeof tab): void {
		setTab(name);
		// Runs and jobs have different statuses.
		onFilter({status: ''});
	}

	return (
		<>
			<header>
				<h1>
					chainbus
					<span class="quiet"> inspector</span>
				</h1>
				{overview?.hasJobs && (
					<nav>
						{(['Runs', 'Jobs'] as const).map(name => (
							<button key={name} aria-pressed={tab === name} onClick={() => open(name)}>
								{name}
							</button>
						))}
					</nav>
				)}
				<p class="hints">
					{hints.map(([key, action]) => (
						<span key={key}>
							<kbd>{key}</kbd>
							{action}
						</span>
					))}
				</p>
			</header>
			{problem !== undefined && (
				<p class="notice failed" role="alert">
					The application does not answer. If it has restarted, open the new URL that it gives.
				</p>
			)}
			{overview?.isDestroyed && <p class="notice">The bus was destroyed. These are its last runs.</p>}
			{overview && (
				<main>
					<aside>
						<Events overview={overview} filter={filter} onFilter={onFilter} />
						<Plan event={openEvent ?? overview.events[0]?.name} />
					</aside>
					{tab === 'Runs' ? (
						<Runs
							filter={filter}
							onFilter={onFilter}
							isPaused={isPaused}
							onPause={onPause}
							onEvent={setOpenEvent}
							showsData={overview.showsData}
						/>
					) : (
						<Jobs filter={filter} onFilter={onFilter} onEvent={setOpenEvent} />
					)}
				</main>
			)}
		</>
	);
}
