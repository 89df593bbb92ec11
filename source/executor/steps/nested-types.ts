import type {Untyped} from '../../common/untyped.js';
import type {HandedOn, InputOf, OutputOf, Sequence, Work, WorkContext, WorkDefinition} from '../definition/work.js';

/** Any Work. A first step that is written in place learns from this what its input is. */
export type WorkOn<Input> =
	| Work<Input>
	| Sequence
	| readonly [Work<Input> | Sequence | readonly WorkDefinition[], ...WorkDefinition[]]
	| ReadonlyArray<Sequence | readonly WorkDefinition[] | {readonly name: string}>;

/** `unknown` if Work takes this input or has yet to be inferred, and otherwise a type that says so. */
export type Taking<Definition, Input> = [Sequence | Work] extends [Definition]
	? unknown
	: [Input] extends [InputOf<Definition>]
		? unknown
		: {'The input of this Work does not fit': Input};

/** The step that `branch`, `forEach` or `repeat` makes. Spread it to add fields: `{...forEach(…), error: report}`. */
export type NestingStep<Input = Untyped, Output = Untyped> = {
	/** The step's name. */
	readonly name: string;
	/** Runs the Work that it holds. */
	readonly func: (input: Input, context: WorkContext) => Promise<Output>;
};

/** What Work gives for this input, which it hands on where its only step returns nothing. */
export type OutputFor<Definition, Input> = Definition extends {readonly next: object}
	? OutputOf<Definition>
	: Definition extends {readonly '~waits': 'sleep'}
		? Input
		: Definition extends {readonly func: (...parameters: Untyped[]) => infer Returned}
			? HandedOn<Input, Awaited<Returned>>
			: OutputOf<Definition>;
