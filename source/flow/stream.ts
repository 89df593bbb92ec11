import {aFunction, argumentError, check, checkOptions, hasMethods} from '../common/arguments.js';
import {isThenable} from '../common/promises.js';
import type {Untyped} from '../common/untyped.js';
import type {AnyStep, AsyncChainMethod, BatchMethod, ChainMethod, PipelineFunction} from './signatures.js';
import {awaitingForm} from './steps.js';

/** What the classes in `StreamOptions` implement. They are built with the stream's value. */
export type BaseExecutor = {
	/** Takes the steps. */
	stream(...steps: Array<(value: Untyped) => Untyped>): unknown;
	/** Runs them and returns the result. */
	execute(): unknown;
};

/** Classes to run a stream's steps in place of the built-in ways. */
export type StreamOptions<Value = Untyped> = {
	/** Runs `chain`. */
	readonly chainClass?: (new (value: Value) => BaseExecutor) | undefined;
	/** Runs `batch`. */
	readonly batchClass?: (new (value: Value) => BaseExecutor) | undefined;
};

/** A value, and the ways to put it through steps. Nothing runs until `execute()`. */
export type Stream<Value> = {
	/** Each step gets the previous result. `undefined` ends the chain. */
	readonly chain: ChainMethod<Value>;
	/** Each step gets the original value. The result lists theirs. */
	readonly batch: BatchMethod<Value>;
	/** As `chain`, awaiting the value and each step. */
	readonly asyncChain: AsyncChainMethod<Awaited<Value>>;
};

function checkSteps(steps: readonly unknown[]): void {
	for (const [index, step] of steps.entries()) {
		check(`steps[${index}]`, step, aFunction);
	}
}

function runChain(steps: readonly AnyStep[], value: unknown, awaits: boolean, start = 0): unknown {
	for (let index = start; index < steps.length && (index === 0 || value !== undefined); index++) {
		const step = awaits ? awaitingForm(steps[index]!) : steps[index]!;
		value = step(value);
		if (awaits && isThenable(value)) {
			return Promise.resolve(value).then(result => runChain(steps, result, true, index + 1));
		}
	}

	return value;
}

function executable(run: () => unknown): {execute(onError?: (error: unknown) => unknown): unknown} {
	return {
		execute(onError) {
			if (onError === undefined) {
				return run();
			}

			check('onError', onError, aFunction);
			try {
				const result = run();
				return isThenable(result)
					? Promise.resolve(result).catch(async (error: unknown) => {
							await onError(error);
						})
					: result;
			} catch (error) {
				onError(error);
				return undefined;
			}
		},
	};
}

/**
Starts a pipeline for one value.

@example
```
createStream(' 42 ').chain(map(text => Number(text)), filter(number => number > 0)).execute(); // 42
```
*/
export function createStream<Value>(value: Value, options: StreamOptions<Value> = {}): Stream<Value> {
	checkOptions(options, {chainClass: aFunction, batchClass: aFunction});

	const method =
		(builtIn: (steps: AnyStep[]) => unknown, option?: keyof StreamOptions): Untyped =>
		(...steps: AnyStep[]) => {
			checkSteps(steps);
			const Custom = option && options[option];
			return executable(() => {
				if (Custom === undefined) {
					return builtIn(steps);
				}

				const executor = new Custom(value);
				if (!hasMethods(executor, 'stream', 'execute')) {
					throw argumentError(option!, 'a class with `stream` and `execute` methods', Custom);
				}

				const streamed = executor.stream(...steps);
				return (hasMethods(streamed, 'execute') ? (streamed as BaseExecutor) : executor).execute();
			});
		};

	return {
		chain: method(steps => runChain(steps, value, false), 'chainClass') as Stream<Value>['chain'],
		batch: method(steps => steps.map(step => step(value)), 'batchClass') as Stream<Value>['batch'],
		asyncChain: method(async steps => runChain(steps, await value, true)) as Stream<Value>['asyncChain'],
	};
}

/**
Makes steps into one reusable function, fit to be a Work's `func`. It waits for steps that return a promise.

@example
```
const tidy = {name: 'tidy', func: pipeline(map((text: string) => text.trim()), map(text => text.toLowerCase()))};
```
*/
export const pipeline = ((...steps: AnyStep[]) => {
	checkSteps(steps);
	return (value: unknown) => runChain(steps, value, true);
}) as PipelineFunction;
