import type {Untyped} from '../../common/untyped.js';
import type {InputOf, OutputOf, Sequence, Work, WorkDefinition} from '../../executor/work.js';

/** `unknown` if Work takes the event's data and gives its entry in `Results`, and otherwise a type that says what does not fit. */
export type FittingWork<Definition, Results, Name, Data> =
	// Until it has typed the functions, the compiler tries any Work at all as `Definition`. That always fits, and is costly to take apart.
	readonly never[] extends Definition ? unknown
	: [Data] extends [InputOf<Definition>]
		? [Name] extends [keyof Results]
				? [OutputOf<Definition>] extends [Results[Name]] ? unknown : {'The output of this Work does not fit the result': Results[Name]}
				: unknown
		: {'The input of this Work does not fit the data': Data};

/** Always `unknown`. It has the compiler infer the keys of the first step, which it can do before it types that step's `func`. */
export type FirstStepKeys<Keys extends PropertyKey> = [Keys] extends [unknown] ? unknown : Record<Keys, unknown> | readonly [Record<Keys, unknown>, ...unknown[]];

/** What a first step with these keys gets: the data, unless a `value` is merged in or the type of the data says nothing. */
export type FirstInput<Data, Keys> = 'value' extends Keys ? Untyped : 'func' extends Keys ? (unknown extends Data ? Untyped : [Data] extends [void] ? Untyped : Data) : Untyped;

/** Work whose first step gets this data, and whose steps all read this state. */
export type WorkFor<Data, State, Keys> =
	| Work<FirstInput<Data, Keys>, Untyped, State>
	| Sequence
	| (ReadonlyArray<WorkDefinition<State>> & {readonly 0?: Work<FirstInput<Data, Keys>, Untyped, State> | Sequence | ReadonlyArray<WorkDefinition<State>>});
