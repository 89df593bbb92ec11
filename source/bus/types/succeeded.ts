import type {Untyped} from '../../common/untyped.js';
import type {DataOf, NameOf, ResultOf, Selected, UntypedEvents} from '../../core/types/events.js';

/** An event that has succeeded, as a subscriber gets it. `event` narrows the rest. */
export type Succeeded<Events, Results, Name> = Name extends unknown
	? {
			/** The event's full name. */
			event: Name;
			/** The data, as the handlers left it. */
			data: DataOf<Events, Name>;
			/** The output of its Work. Without Work, the run's result. */
			result: ResultOf<Events, Results, Name>;
		}
	: never;

/** What a subscriber to a selector gets. */
export type SucceededFor<Events, Results, Prefix extends string, Chosen> = [Prefix] extends [unknown]
	? Succeeded<Events, Results, Selected<Events, Prefix, Chosen>>
	: never;

/** Work or a subscriber that has failed for good, as a failure subscriber gets it. `event` narrows the data. */
export type Failed<Events = UntypedEvents, Name = NameOf<Events>> = Name extends unknown
	? {
			/** The event's full name. */
			event: Name;
			/** The id of what has failed, as `retry` takes it. That of a subscriber is `<name>/<the event's id>`. */
			id: string;
			/** The event's data, as the handlers left it. */
			data: DataOf<Events, Name>;
			/** What it failed with, or the reason of its abort. */
			error: Untyped;
			/** The step that it failed at, if it was a step that failed. */
			source: string | undefined;
			/** The subscriber's name, if it was a subscriber that failed. */
			subscriber: string | undefined;
			/** The undos that threw. What their steps did still stands. */
			failedUndos: ReadonlyArray<{name: string; error: Untyped}>;
		}
	: never;

/** What a subscriber to a selector gets, given its option `on`. */
export type NewsFor<Events, Results, Prefix extends string, Chosen, On> = [On] extends ['failure']
	? Failed<Events, Selected<Events, Prefix, Chosen>>
	: SucceededFor<Events, Results, Prefix, Chosen>;

/** What a subscriber's first step gets: one event, or with `batch` a list of them. */
export type SubscriberInput<News, Batch> = [Batch] extends [undefined] ? News : News[];
