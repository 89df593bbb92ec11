import {argumentError} from '../../common/arguments.js';
import type {JobStatus} from '../../queue/store/jobs.js';
import type {State} from '../jobs/tables.js';

type Column = 'urgency' | 'ready_at' | 'finished_at' | 'id';

/** The jobs of one state, in the order of an index. */
export type Source = {
	readonly state: State;
	readonly statuses: readonly JobStatus[];
	readonly order: ReadonlyArray<readonly [column: Column, direction: 'asc' | 'desc']>;
};

const byId = [['id', 'asc']] as const;
const byTurn = [['ready_at', 'asc'], ...byId] as const;
const newestFirst = [
	['finished_at', 'desc'],
	['id', 'desc'],
] as const;

/** In the order that they are listed. A running job whose worker has died is waiting. */
export const sources: readonly Source[] = [
	{state: 'waiting', statuses: ['waiting'], order: [['urgency', 'desc'], ...byTurn]},
	{state: 'blocked', statuses: ['waiting'], order: byId},
	{state: 'delayed', statuses: ['delayed'], order: byTurn},
	{state: 'running', statuses: ['running', 'waiting'], order: byId},
	{state: 'completed', statuses: ['completed'], order: newestFirst},
	{state: 'failed', statuses: ['failed'], order: newestFirst},
];

export const orderOf = ({order}: Source): string => order.map(column => column.join(' ')).join(', ');

/** A job's values in the columns of an order. Unlike an offset it stays put when jobs before it come and go. */
export type Place = readonly number[];

export const placeOf = ({order}: Source, row: Readonly<Record<Column, number | null>>): Place =>
	order.map(([column]) => row[column]!);

export const cursorFor = ({state}: Source, place: Place): string => [state, ...place].join(':');

export function readCursor(cursor: string): [Source, Place] {
	const [state, ...values] = cursor.split(':');
	const source = sources.find(source => source.state === state);
	const place = values.map(Number);
	const fits = source?.order.every(([column], index) =>
		column === 'urgency' ? Number.isFinite(place[index]) : Number.isSafeInteger(place[index]),
	);
	if (!fits || cursorFor(source!, place.slice(0, source!.order.length)) !== cursor) {
		throw argumentError('cursor', 'one that `jobs` gave', cursor);
	}

	return [source!, place];
}

/**
The ranges of an index that come after a place, the nearest first. Neither database finds the start of them all with
one condition, as the columns differ in direction.
*/
export function rangesAfter(
	{order}: Source,
	place: Place | undefined,
): Array<Array<[comparison: string, value: number]>> {
	if (place === undefined) {
		return [[]];
	}

	return order
		.map(([column, direction], index): Array<[string, number]> => [
			...order.slice(0, index).map(([equal], at): [string, number] => [`${equal} =`, place[at]!]),
			[`${column} ${direction === 'asc' ? '>' : '<'}`, place[index]!],
		])
		.reverse();
}
