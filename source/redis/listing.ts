import {argumentError} from '../common/arguments.js';
import type {JobStatus} from '../queue/store.js';
import type {Persistence} from './connection.js';
import type {QueueLink} from './queue-link.js';

type Source = {
	readonly key: string;
	readonly statuses: readonly JobStatus[];
	readonly order: 'list' | 'rising' | 'falling';
};

/** BullMQ's lists and sorted sets, in the order that they are listed. A job among the active whose worker has died is waiting. */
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

const pageSize = 200;

function readCursor(cursor: string): [source: number, place: Place] {
	const [, source, score, jobId] = /^([0-7]):(\d[\d.e+]*):(.+)$/s.exec(cursor) ?? [];
	if (jobId === undefined) {
		throw argumentError('cursor', 'one that `jobs` gave', cursor);
	}

	return [Number(source), [score!, jobId]];
}

async function placesAfter(
	{commands: {client}}: QueueLink,
	base: string,
	{key, order}: Source,
	after: Place | undefined,
): Promise<Place[]> {
	// The lists hold only the jobs that run or have run, so they are short. They are taken in the order of their ids.
	if (order === 'list') {
		const ids = await client.lrange(base + key, 0, -1);
		return ids
			.filter(id => after === undefined || id > after[1])
			.sort()
			.slice(0, pageSize)
			.map(id => ['0', id]);
	}

	for (let count = pageSize; ; count *= 2) {
		const flat = await (order === 'rising'
			? client.zrangebyscore(base + key, after?.[0] ?? '-inf', '+inf', 'WITHSCORES', 'LIMIT', 0, count)
			: client.zrevrangebyscore(base + key, after?.[0] ?? '+inf', '-inf', 'WITHSCORES', 'LIMIT', 0, count));
		const places = flat.flatMap((id, index): Place[] => (index % 2 === 0 ? [[String(flat[index + 1]), id]] : []));
		const unseen = places.filter(
			([score, id]) =>
				after === undefined
				|| Number(score) !== Number(after[0])
				|| (order === 'rising' ? id > after[1] : id < after[1]),
		);
		if (unseen.length > 0 || places.length < count) {
			return unseen;
		}
	}
}

/** The ids of the jobs that may have these statuses, a page at a time, each with the cursor that goes on after it. */
export async function* pagesOfJobs(
	link: QueueLink,
	base: string,
	statuses: readonly JobStatus[],
	cursor: string | undefined,
	persistence: Persistence,
): AsyncGenerator<Map<string, string>> {
	const [first, start] = cursor === undefined ? [0] : readCursor(cursor);
	for (const [index, source] of sources.entries()) {
		let after = index === first ? start : undefined;
		while (index >= first && source.statuses.some(status => statuses.includes(status))) {
			const places = await link.commands.persist(() => placesAfter(link, base, source, after), persistence);
			if (places.length === 0) {
				break;
			}

			after = places.at(-1);
			yield new Map(places.map(([score, id]) => [id, `${index}:${score}:${id}`]));
		}
	}
}
