import type {Untyped} from '../../common/untyped.js';
import type {InputOf, OutputOf, Sequence, Work, WorkDefinition} from '../../executor/definition/work.js';

/** `unknown` if Work gives an event's entry in `Results`, and otherwise a type that says so. */
export type FittingOutput<Definition, Result> = unknown extends Result
	? unknown
	: [OutputOf<Definition>] extends [Result]
		? unknown
		: {'The output of this Work does not fit the result': Result};

/**
Whether this is all that `WorkFor` allows, which the compiler tries until it has typed the functions. It is costly to
take apart.
*/
export type IsAnyWork<Definition> = Sequence extends Definition
	? [Definition] extends [Sequence]
		? false
		: true
	: false;

/**
`unknown` if Work takes the event's data and gives its entry in `Results`, and otherwise a type that says what does not
fit.
*/
export type FittingWork<Definition, Results, Name, Data> =
	IsAnyWork<Definition> extends true
		? unknown
		: [Data] extends [InputOf<Definition>]
			? [Name] extends [keyof Results]
				? FittingOutput<Definition, Results[Name]>
				: unknown
			: {'The input of this Work does not fit the data': Data};

/**
Always `unknown`. It has the compiler infer the keys of the first step, which it can do before it types that step's
`func`.
*/
export type FirstStepKeys<Keys extends PropertyKey> = [Keys] extends [unknown]
	? unknown
	: Record<Keys, unknown> | readonly [Record<Keys, unknown>, ...unknown[]];

/** A first step that gets this data, unless its type says nothing. */
export type FirstStep<Data, State, Events, Results> = Work<
	unknown extends Data ? Untyped : [Data] extends [void] ? Untyped : Data,
	Untyped,
	State,
	Events,
	Results
>;

/** A list of steps, of which the first gets this data. */
export type StepList<Data, State, Events, Results> = readonly [
	FirstStep<Data, State, Events, Results> | Sequence | readonly WorkDefinition[],
	...Array<WorkDefinition<State, Events, Results>>,
];

/**
Work whose steps read this state. Its first step gets this data, unless the keys show that a `value` is merged in.
*/
export type WorkFor<Data, State, Keys, Events, Results> = 'value' extends Keys
	? WorkDefinition<State, Events, Results>
	: 'func' extends Keys
		? | Sequence
			| ('length' extends Keys
					? Work | StepList<Data, State, Events, Results>
					: FirstStep<Data, State, Events, Results>)
		: WorkDefinition<State, Events, Results>;
