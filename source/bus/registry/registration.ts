import type {Untyped} from '../../common/untyped.js';
import type {WorkDefinition} from '../../executor/work.js';
import type {Limiter} from '../run/limiter.js';
import type {EventName} from '../types/events.js';
import type {HandlerId} from '../types/handlers.js';

/** A `link` is a connection to something outside, and a `lifetime` watches for the end of a group. Neither takes part in runs. */
export type Kind = 'before' | 'handler' | 'listener' | 'work' | 'after' | 'error' | 'limit' | 'link' | 'lifetime';

/** All take the data and the event first. What follows is `next, run` for what takes turns, `run` for a listener and `outcome` for an after hook. */
export type Invoke = (this: unknown, data: unknown, event: EventName, third: Untyped, fourth?: Untyped) => unknown;

/** Returned by an `invoke` that was passed over, or has no reply to give. */
export const passed = Symbol('passed');

/** What a run needs to know of something that it calls. */
export type Callable = {
	readonly kind: Kind;
	/** The user's function, wrapped in its options. */
	readonly invoke: Invoke;
	readonly context: unknown;
	readonly id: HandlerId | undefined;
	/** The user's own function. */
	readonly handler: HandlerId | undefined;
	removed: boolean;
	/** Where it stands, in registration order, among those of its kind and name, from 1. Brought up to date when it is planned. */
	position: number;
};

export type Registration = Callable & {
	readonly event: EventName;
	/** The group that it belongs to, after those around it. */
	readonly groups: readonly string[];
	readonly priority: number;
	readonly order: number;
	readonly work: WorkDefinition | undefined;
	readonly limiter: Limiter | undefined;
	readonly onRemoved: () => void;
};

/** The kinds that `off` removes and that make an event worth running. */
export const receives = (kind: Kind): kind is 'handler' | 'listener' | 'work' => kind === 'handler' || kind === 'listener' || kind === 'work';

function label(id: HandlerId | undefined): string | undefined {
	return typeof id === 'function' ? id.name : (typeof id === 'symbol' ? id.description : id);
}

export function nameOf({id, handler, position}: Callable): string {
	return label(id) || label(handler) || `#${position}`;
}

export const kindWords: Record<Kind, string> = {
	before: 'before hook',
	handler: 'handler',
	listener: 'listener',
	work: 'step',
	after: 'after hook',
	error: 'error handler',
	limit: 'limit',
	link: 'link',
	lifetime: 'lifetime',
};
