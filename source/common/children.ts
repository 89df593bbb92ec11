import {quote} from './arguments.js';
import type {Lineage} from './lineage.js';
import {ownedPromise} from './owned-promise.js';
import type {Owner} from './owner.js';
import {quietRejection} from './promises.js';

/** A bus, as a handler or a step sees it when it starts a child run. Names are full names. */
export type ChildEmitter = {
	/** With a `parent`, which aborts it, gives the promise for its result. Without, says whether there was a run. */
	emitChild(lineage: Lineage, event: unknown, data: unknown, parent?: Owner, options?: unknown): unknown;
};

export function emitChild(bus: ChildEmitter, lineage: Lineage, parent: Owner, event: unknown, data: unknown): boolean {
	return !parent.aborted && (bus.emitChild(lineage, event, data) as boolean);
}

export function awaitChild(
	bus: ChildEmitter,
	lineage: Lineage,
	parent: Owner,
	event: unknown,
	data: unknown,
	options: unknown,
): Promise<unknown> {
	return parent.aborted
		? quietRejection(parent.reason)
		: ownedPromise(
				bus.emitChild(lineage, event, data, parent, options) as Promise<unknown>,
				parent,
				() => `the child run of event ${quote(String(event))}`,
			);
}
