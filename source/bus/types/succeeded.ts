import type {DataOf, ResultOf, Selected} from '../../core/types/events.js';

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
