import type {ComponentChildren, JSX} from 'preact';
import type {ListFilter} from '../views.js';
import {Empty} from './parts.js';

export const noFilter: ListFilter = {event: '', status: '', id: ''};
export const isFiltered = ({event, status, id}: ListFilter): boolean => event !== '' || status !== '' || id !== '';

export type Filtering = {
	readonly filter: ListFilter;
	readonly onFilter: (change: Partial<ListFilter>) => void;
};

export function Filters({
	filter,
	onFilter,
	statuses,
	children,
}: Filtering & {readonly statuses: readonly string[]; readonly children?: ComponentChildren}): JSX.Element {
	return (
		<div class="filters" role="search">
			<input
				id="search"
				type="search"
				aria-label="Id"
				placeholder="Filter by id"
				autocomplete="off"
				spellcheck={false}
				value={filter.id}
				onInput={event => onFilter({id: event.currentTarget.value})}
			/>
			<select
				aria-label="Status"
				value={filter.status}
				onChange={event => onFilter({status: event.currentTarget.value})}
			>
				<option value="">Any status</option>
				{statuses.map(status => (
					<option key={status} value={status}>
						{status}
					</option>
				))}
			</select>
			{children}
			{children === undefined && filter.event !== '' && (
				<button
					class="chip"
					title="Show all events"
					onClick={() => onFilter({event: ''})}
				>{`${filter.event} ×`}</button>
			)}
		</div>
	);
}

export function NoMatch({title, onFilter}: Pick<Filtering, 'onFilter'> & {readonly title: string}): JSX.Element {
	return (
		<Empty title={title}>
			<button onClick={() => onFilter(noFilter)}>Clear the filters</button>
		</Empty>
	);
}
