import type {DataOf} from '../../core/types/events.js';
import type {InputOf, OutputOf} from '../../executor/work.js';

/** `unknown` if Work takes the event's data and gives its entry in `Results`, and otherwise a type that says what does not fit. */
export type FittingWork<Definition, Events, Results, Name> =
	[DataOf<Events, Name>] extends [InputOf<Definition>]
		? [Name] extends [keyof Results]
				? [OutputOf<Definition>] extends [Results[Name]] ? unknown : {'The output of this Work does not fit the result': Results[Name]}
				: unknown
		: {'The input of this Work does not fit the data': DataOf<Events, Name>};
