import type {Scope} from '../../common/cancellation.js';
import type {ChildEmitter} from '../../common/children.js';
import type {EventName} from '../../core/types/events.js';
import {findView} from '../../core/view.js';
import type {Announced, Recipients} from '../../executor/announcement.js';
import {featuresOf} from '../features.js';
import {type Subscriber, subscriberOf} from '../subscribers/audience.js';

/** What a worker needs of its bus so that steps can emit. Gives nothing for an object that only has a `getWork`. */
export const childEmitterOf = (bus: unknown): (ChildEmitter & {readonly lifetime: Scope}) | undefined => findView(bus)?.core.dispatcher;

/** What a worker needs of its bus's subscribers. */
export type Subscribers = {
	/** Those to tell that an event has succeeded. A `when` or `key` that fails is logged. */
	recipientsOf(input: Announced): Recipients;
	find(name: string): Subscriber | undefined;
	/** Each with the full names and patterns that it is registered for. */
	list(): Array<{readonly name: string; readonly events: readonly EventName[]}>;
};

export function subscribersOf(bus: unknown): Subscribers | undefined {
	const view = findView(bus);
	if (view?.core.extension === undefined) {
		return undefined;
	}

	const {announcer, subscribers} = featuresOf(view);
	return {
		recipientsOf: input => announcer.audienceOf(input.event).recipientsOf(input, view.core.logger),
		find: name => subscribers.has(name) ? subscriberOf(subscribers.get(name)!.first) : undefined,
		list: () => Array.from(subscribers, ([name, {registrations}]) => ({name, events: registrations.flatMap(({event, removed}) => removed ? [] : event)})),
	};
}
