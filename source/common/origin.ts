import {isObject} from './arguments.js';
import type {Lineage} from './lineage.js';

/** Where an error came from. */
export type Origin = {
	/** The event of the run, or nothing for Work that was submitted without a bus. */
	readonly event: string | symbol | undefined;
	/** The name of the handler or step that threw it. */
	readonly source: string;
	/** The id of the run. */
	readonly runId: string;
	/** The error that it took the place of, if any. */
	readonly replaced: unknown;
};

const origins = new WeakMap<object, {readonly origin: Origin; readonly rootId: string}>();

/**
An error that climbs from a step to its run, or from a child run to its parent, keeps the place where it began.
One that is thrown again in an unrelated run gets that place instead.

@internal
*/
export function noteOrigin(
	error: unknown,
	{id, rootId}: Lineage,
	event: Origin['event'],
	source: string,
	replaced?: unknown,
): void {
	if (isObject(error) && origins.get(error)?.rootId !== rootId) {
		origins.set(error, {origin: {event, source, runId: id, replaced}, rootId});
	}
}

/**
Says where an error came from, if it is an object that failed a run or a submission. The error itself is never changed.

@example
```
await bus.emitAsync('order:placed', order).catch(error => console.log(originOf(error)?.source));
```
*/
export function originOf(error: unknown): Origin | undefined {
	const known = isObject(error) ? origins.get(error) : undefined;
	return known && {...known.origin};
}
