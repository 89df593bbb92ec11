import {recognise} from './recognise.js';

/** A queue was at its `maxQueued`, or an iterator's buffer at its `limit`. */
export class QueueFullError extends Error {
	/** How many items the queue may hold. */
	readonly limit: number;

	constructor(message: string, limit: number) {
		super(message);
		this.name = 'QueueFullError';
		this.limit = limit;
	}
}

recognise(QueueFullError, 'QueueFullError');
