import {wrongAnswer} from '../../common/answers.js';
import {aFunction, aName, anObject, aPositiveCount, check, quote, rule} from '../../common/arguments.js';
import {sleep as pause} from '../../common/cancellation.js';
import type {Untyped} from '../../common/untyped.js';
import type {WorkDefinition} from '../definition/work.js';
import type {Decision} from '../running/journal.js';
import {checkNestingOptions} from './nesting-options.js';
import type {NestingStep, OutputFor, Taking, WorkOn} from './nested-types.js';
import {nestingStep, type Parts} from './parts.js';
import {sleep} from './wait-steps.js';

/** Options of `repeat`. */
export type RepeatOptions<Output = Untyped> = {
	/** Is asked after each round, and ends the rounds with anything true. */
	readonly until: (output: Output) => unknown;
	/**
	Milliseconds between two rounds, or a function of the number of rounds so far (1, 2, 3…) and the latest output, such
	as `backoff()` makes. It holds no slot meanwhile, and on a queue no worker.
	*/
	readonly delay?: number | ((rounds: number, output: Output) => number) | undefined;
	/**
	If `until` is still false after this many rounds, the step fails with a `RangeError`.

	@defaultValue 1000
	*/
	readonly max?: number | undefined;
};

/** Rounds without a delay may stay in the microtask queue. Every so often they let timers run, or no timeout could end them. */
const roundsBetweenYields = 1000;

const optionRules = {
	until: aFunction,
	delay: rule(
		'a finite number of milliseconds from 0 up, or a function',
		value => aFunction.test(value) || (Number.isFinite(value) && (value as number) >= 0),
	),
	max: aPositiveCount,
};

function askDelay(
	name: string,
	delay: (rounds: number, output: unknown) => number,
	rounds: number,
	output: unknown,
): number {
	const milliseconds = delay(rounds, output);
	if (!Number.isFinite(milliseconds)) {
		throw wrongAnswer('delay()', 'a finite number of milliseconds', milliseconds, `step ${quote(name)}`);
	}

	return milliseconds;
}

async function runRounds(
	name: string,
	work: WorkDefinition,
	{until, delay, max}: RepeatOptions & {readonly max: number},
	parts: Parts,
	input: unknown,
): Promise<unknown> {
	const {retry} = parts;
	const begun = await parts.decide((): Decision => ({from: 0, to: 1, countsFrom: {retry, part: 0}}));

	// A job that failed past `max` would otherwise fail again at once when it is retried.
	const countsFrom = begun.countsFrom!.retry === retry ? begun.countsFrom! : {retry, part: begun.from};
	let output = begun.from === 0 ? input : begun.value;
	for (let round = begun.from; ; round++) {
		const title = `Round ${round + 1}`;
		if (round > 0 && delay !== undefined) {
			const wait = sleep(
				name,
				typeof delay === 'function' ? askDelay.bind(undefined, name, delay, round, output) : delay,
			);
			await parts.runOne({title, place: `b${round}.w`, work: wait, input: undefined});
		}

		output = await parts.runOne({title, place: `b${round}`, work, input: output});
		if (await until(output)) {
			return output;
		}

		if (round + 1 - countsFrom.part >= max) {
			throw new RangeError(`Step ${quote(name)} has run its \`max\` of ${max} rounds, and \`until\` is still false`);
		}

		await parts.store({from: round + 1, to: round + 2, value: output, countsFrom});
		if ((round + 1) % roundsBetweenYields === 0) {
			await pause(0, parts.owner);
		}
	}
}

/**
Makes a step that runs Work on its own last output until `until` is true, and gives that output.

@example
```
repeat('track', {name: 'ask carrier', func: track}, {until: parcel => parcel.isDelivered, delay: 3_600_000});
```
*/
export function repeat<Input = Untyped, const Definition extends WorkOn<Input> = WorkOn<Input>>(
	name: string,
	work: Definition & NoInfer<Taking<Definition, Input> & Taking<Definition, OutputFor<Definition, Input>>>,
	options: NoInfer<RepeatOptions<OutputFor<Definition, Input>>>,
): NestingStep<Input, NoInfer<OutputFor<Definition, Input>>>;
export function repeat(name: string, definition: unknown, options: RepeatOptions): NestingStep {
	check('name', name, aName);
	const owner = `step ${quote(name)}`;
	check('options', options, anObject, owner);
	check('until', options.until, aFunction, owner);
	checkNestingOptions(options, optionRules, owner);
	const work = definition as WorkDefinition;
	const {until, max = 1000} = options;
	const delay = options.delay === 0 ? undefined : options.delay;

	return nestingStep(name, {kind: 'repeat', branches: [['round', work]], delay, max}, (parts, input) =>
		runRounds(name, work, {until, delay, max}, parts, input),
	) as NestingStep;
}
