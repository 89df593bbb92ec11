import {wrongAnswer} from '../../common/answers.js';
import {aFunction, aName, check, checkOptions, quote, rule} from '../../common/arguments.js';
import {markAsOurs} from '../../common/copies.js';
import {aMoment, type Moment, timeOf} from '../../common/time.js';
import type {Untyped} from '../../common/untyped.js';
import {TimeoutError} from '../../errors/timeout-error.js';
import {aLongTimeout} from '../definition/check-work.js';
import {StepContext} from '../running/context.js';
import {waitKey, waitOf} from '../definition/graph.js';
import type {Received, Wait} from '../running/waiting.js';
import type {ReceiveStep, SleepStep, WorkContext} from '../definition/work.js';

async function wait(
	context: WorkContext,
	kind: Wait['kind'],
	until: (timeout: number) => number,
): Promise<Received | undefined> {
	const attempt = StepContext.attemptOf(context);
	const {step} = attempt;
	if (waitOf(step)?.kind !== kind) {
		throw new TypeError(
			`Step ${quote(step.name)} calls the \`func\` of a ${kind}(). `
				+ 'That has to be a step of its own, so that nothing runs again when it goes on.',
		);
	}

	return attempt.wait(kind, () => until(step.timeout ?? Infinity));
}

/**
Makes a step that waits, and hands its input on. It holds no slot meanwhile, and on a queue no worker. Its wake time is
fixed when it begins.

@param until Milliseconds, a Date, or a function of the step's input that gives either.

@example
```
bus.work('order:shipped', [sleep('let them try it', 3 * 86_400_000), askForReview]);
```
*/
export function sleep<Input = Untyped>(name: string, until: Moment | ((input: Input) => Moment)): SleepStep<Input> {
	check('name', name, aName);
	const owner = `step ${quote(name)}`;
	check(
		'until',
		until,
		rule(`${aMoment.expected}, or a function`, value => aMoment.test(value) || aFunction.test(value)),
		owner,
	);

	const timeFor = (input: Input): number => {
		const moment = typeof until === 'function' ? until(input) : until;
		if (!aMoment.test(moment)) {
			throw wrongAnswer('until()', aMoment.expected, moment, owner);
		}

		return timeOf(moment);
	};

	const step = {
		name,
		async func(input: Input, context: WorkContext): Promise<Untyped> {
			await wait(context, 'sleep', () => timeFor(input));
		},
		[waitKey]: {kind: 'sleep', until: typeof until === 'function' ? undefined : until},
	};

	return markAsOurs(step) as unknown as SleepStep<Input>;
}

/**
Makes a step that waits for a message of this name, which `send` brings, and gives `{input, message}`. It holds no slot
meanwhile, and on a queue no worker.

@example
```
bus.work('order:placed', [reserve, {...receive('payment', {timeout: 1_800_000}), error: remind}, ship]);
```
*/
export function receive<Message = Untyped>(
	name: string,
	options?: {readonly timeout?: number | undefined},
): ReceiveStep<Message> {
	check('name', name, aName);
	checkOptions(options, {timeout: aLongTimeout}, `step ${quote(name)}`);

	const step = {
		// What is not known here stays, for the warning of near misses to find.
		...options,
		name,
		async func(input: unknown, context: WorkContext): Promise<Untyped> {
			const received = await wait(context, 'receive', timeout => Date.now() + timeout);
			if (received === undefined) {
				const {timeout} = StepContext.attemptOf(context).step;
				throw new TimeoutError(`Step ${quote(context.name)} timed out after ${timeout} ms without a message`, timeout!);
			}

			return {input, message: received.message};
		},
		[waitKey]: {kind: 'receive'},
	};

	return markAsOurs(step) as unknown as ReceiveStep<Message>;
}
