import {argumentError} from '../common/arguments.js';
import type {Scope} from '../common/cancellation.js';
import type {JobStatus} from '../queue/store/jobs.js';
import type {JobQuery} from '../queue/store/listing.js';
import type {ProducerLink} from './producer-link.js';

type Source = {
	readonly key: string;
	readonly statuses: readonly JobStatus[];
	readonly order: 'list' | 'rising' | 'falling';
};

/** BullMQ's lists and sorted sets, in the order that they are listed. An active job whose worker died is waiting. */
const sources: readonly Source[] = [
	{key: 'wait', statuses: ['waiting'], order: 'list'},
	{key: 'paused', statuses: ['waiting'], order: 'list'},
	{key: 'prioritized', statuses: ['waiting'], order: 'rising'},
	{key: 'waiting-children', statuses: ['waiting'], order: 'rising'},
	{key: 'delayed', statuses: ['delayed'], order: 'rising'},
	{key: 'active', statuses: ['running', 'waiting'], order: 'list'},
	{key: 'completed', statuses: ['completed'], order: 'falling'},
	{key: 'failed', statuses: ['failed'], order: 'falling'},
];

/** A place by score and id, which unlike an offset stays put when jobs before it come and go. */
type Place = readonly [score: string, jobId: string];

const largestPage = 200;

function readCursor(cursor: string): [source: number, place: Place] {
	const [, source, score, jobId] = /^([0-7]):(\d[\d.e+]*):(.+)$/s.exec(cursor) ?? [];
	if (jobId === undefined || Number.isNaN(Number(score))) {
		throw argumentError('cursor', 'one that `jobs` gave', cursor);
	}

	return [Number(source), [score!, jobId]];
}

/** Gives the following places of a source each time that it is called, and none at the end. */
type Reader = (count: number) => Promise<Place[]>;

/** The lists hold only the jobs that run or have run, so they are short. They are taken in the order of their ids. */
function listReader(link: ProducerLink, key: string, start: Place | undefined, scope: Scope): Reader {
	let rest: string[] | undefined;
	return async count => {
		if (rest === undefined) {
			const ids = await link.read(scope, () => link.commands.client.lrange(key, 0, -1));
			rest = ids.filter(id => start === undefined || id > start[1]).sort();
		}

		return rest.splice(0, count).map(id => ['0', id]);
	};
}

function setReader(link: ProducerLink, base: string, source: Source, start: Place | undefined, scope: Scope): Reader {
	let after = start;
	return async count => {
		const parameters = [source.key, source.order, count, ...(after ?? [])];
		const flat = await link.read(scope, () => link.scriptAt<string[]>(base, 'placesAfter', [], parameters));
		const places = flat.flatMap((id, index): Place[] => (index % 2 === 0 ? [[flat[index + 1]!, id]] : []));
		after = places.at(-1);
		return places;
	};
}

/** The ids of the jobs that may have these statuses, a page at a time, each with the cursor that goes on after it. */
export async function* pagesOfJobs(
	link: ProducerLink,
	base: string,
	{statuses, cursor, expected = largestPage}: JobQuery,
	scope: Scope,
): AsyncGenerator<Map<string, string>> {
	const [first, place] = cursor === undefined ? [0] : readCursor(cursor);
	let count = Math.min(expected, largestPage);
	for (const [index, source] of sources.entries()) {
		if (index < first || !source.statuses.some(status => statuses.includes(status))) {
			continue;
		}

		const start = index === first ? place : undefined;
		const read =
			source.order === 'list'
				? listReader(link, base + source.key, start, scope)
				: setReader(link, base, source, start, scope);
		for (let places = await read(count); places.length > 0; places = await read(count)) {
			yield new Map(places.map(([score, id]) => [id, `${index}:${score}:${id}`]));
			count = Math.min(2 * count, largestPage);
		}
	}
}
