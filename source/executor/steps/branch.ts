import {aFunction, aName, argumentError, check, isPlainObject, quote} from '../../common/arguments.js';
import type {Untyped} from '../../common/untyped.js';
import type {WorkDefinition} from '../definition/work.js';
import type {NestingStep, OutputFor, Taking, WorkOn} from './nested-types.js';
import {nestingStep} from './parts.js';

/** What `choose` may give. */
export type Choice = string | number | boolean | undefined;

/** The choices that have to have a branch. A type such as `string` says nothing of those. */
export type NeededBranches<Chosen> = Chosen extends string | number | true
	? string extends Chosen
		? never
		: number extends Chosen
			? never
			: `${Chosen}`
	: never;

/** `unknown` if there is no branch that is never chosen, which would be a misspelt one. */
export type WithoutStrays<Strays> = [Strays] extends [never]
	? unknown
	: string extends Strays
		? unknown
		: {'No choice names these branches': Strays};

/** `unknown` if each choice has its branch or the choices have yet to be inferred, and otherwise what is needed. */
export type Covering<Shape, Chosen> = [Choice] extends [Chosen]
	? unknown
	: [NeededBranches<Chosen>] extends [`${keyof Shape & (string | number)}`]
		? WithoutStrays<Exclude<`${keyof Shape & (string | number)}`, `${Chosen & Choice}`>>
		: Record<NeededBranches<Chosen>, unknown>;

/** The names of the branches that do not take this input. */
export type Misfits<Shape, Input> = {
	[Key in keyof Shape]: unknown extends Taking<Shape[Key], Input> ? never : Key;
}[keyof Shape];

/** `unknown` if every branch takes this input, and otherwise a type that names those that do not. */
export type AllTaking<Shape, Input> = [Misfits<Shape, Input>] extends [never]
	? unknown
	: {'The input does not fit these branches': Misfits<Shape, Input>};

/** The outputs of the branches, and the input if a choice may go past them all. */
export type BranchOutput<Input, Chosen, Shape> =
	| {[Key in keyof Shape]: OutputFor<Shape[Key], Input>}[keyof Shape]
	| (Chosen extends false | undefined ? (`${Chosen}` extends keyof Shape ? never : Input) : never);

const isChoice = (value: unknown): value is Choice =>
	['string', 'number', 'boolean', 'undefined'].includes(typeof value);

/**
Makes a step that runs the branch which `choose` names, and gives that branch's output. Booleans name `true` and
`false`. For `false` or `undefined` without a branch, it hands its input on.

@example
```
branch('review', order => order.total > 100, {true: [askReviewer, receive('verdict')]});
```
*/
export function branch<
	Input = Untyped,
	const Chosen extends Choice = Choice,
	const Shape extends Readonly<Record<string, WorkOn<Input>>> = Readonly<Record<string, WorkOn<Input>>>,
>(
	name: string,
	choose: (input: Input) => Chosen | PromiseLike<Chosen>,
	branches: Shape & NoInfer<AllTaking<Shape, Input> & Covering<Shape, Chosen>>,
): NestingStep<Input, NoInfer<BranchOutput<Input, Chosen, Shape>>>;
export function branch(name: string, choose: (input: unknown) => unknown, branches: unknown): NestingStep {
	check('name', name, aName);
	const owner = `step ${quote(name)}`;
	check('choose', choose, aFunction, owner);
	if (!isPlainObject(branches) || Object.keys(branches).length === 0) {
		throw argumentError('branches', 'a plain object with at least one Work', branches, owner);
	}

	const byName = new Map(Object.entries(branches as Record<string, WorkDefinition>));
	const nameOf = (choice: unknown): string | undefined => {
		if (isChoice(choice) && byName.has(String(choice))) {
			return String(choice);
		}

		if (choice !== false && choice !== undefined) {
			throw argumentError('choose()', `one of ${[...byName.keys()].map(quote).join(', ')}`, choice, owner);
		}

		return undefined;
	};

	return nestingStep(name, {kind: 'branch', branches: [...byName]}, async (parts, input: unknown) => {
		const {choice} = await parts.decide(async () => {
			const chosen = nameOf(await choose(input));
			return {from: 0, to: chosen === undefined ? 0 : 1, choice: chosen};
		});
		return choice === undefined
			? input
			: parts.runOne({title: `Branch ${quote(choice)}`, place: 'b0', work: byName.get(choice)!, input});
	}) as NestingStep;
}
