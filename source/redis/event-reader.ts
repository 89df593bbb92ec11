import type {JobListener} from '../queue/store/producer-store.js';
import {type QueueLink, toObject} from './queue-link.js';

const blockTime = 5000;
const endings = new Set<unknown>(['completed', 'failed', 'removed']);

/** Follows the queue's event stream on a connection of its own, until the link is closed. Never rejects. */
export async function readEvents(link: QueueLink, listener: JobListener): Promise<void> {
	const connection = link.connect(blockTime);
	const {client} = connection;
	const stream = `${link.base}events`;
	let latest: string | undefined;

	const read = async (): Promise<void> => {
		if (latest === undefined) {
			latest = (await client.xrevrange(stream, '+', '-', 'COUNT', 1))[0]?.[0] ?? '0';
			listener.changed();
		}

		const unclear: string[] = [];
		const reply = await client.xread('COUNT', 1000, 'BLOCK', blockTime, 'STREAMS', stream, latest);
		for (const [id, pairs] of reply?.[0]?.[1] ?? []) {
			latest = id;
			if (!endings.has(pairs[pairs.indexOf('event') + 1])) {
				continue;
			}

			const {event, jobId = '', returnvalue = ''} = toObject(pairs);
			if (event === 'completed' && listener.isAwaited(jobId)) {
				const key = /"key":"([^"]+)"/.exec(returnvalue.slice(0, 200))?.[1] ?? '';
				listener.completed(jobId, {status: 'completed', key, result: returnvalue});
			} else if (listener.isAwaited(jobId)) {
				unclear.push(jobId);
			}
		}

		listener.changed(unclear);
	};

	try {
		for (;;) {
			await connection.persist(read, link.forever);
		}
	} catch (error) {
		if (!connection.isClosed) {
			link.problems.note(
				'events',
				"reading the queue's events failed, so results now arrive up to a second late",
				error as Error,
			);
		}
	}
}
