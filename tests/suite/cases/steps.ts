import {NoRetryError, parallel, sequence} from 'chainbus';

const fail = message => () => {
	throw Object.assign(new RangeError(message), {code: 42});
};

const pause = milliseconds =>
	new Promise(resolve => {
		setTimeout(resolve, milliseconds);
	});

const add = (name, more = {}) => ({name, func: text => `${text} ${name}`, ...more});

/**
Work whose behaviour must be the same on every executor. `log(line)` records a side effect.
A case expects a `result`, or an `error` to be like, and the lines in `log`.
*/
export const stepCases = log => ({
	'a sequence hands each output to the following step': {
		work: [add('a', {next: add('b', {next: [add('c')]})}), sequence().step('d', text => `${text} d`), add('e')],
		input: 'in',
		result: 'in a b c d e',
	},
	'value is merged under a plain input': {
		work: {name: 'a', value: {x: 1, y: 1}, func: (input, {value, previous}) => ({input, value, previous})},
		input: {y: 2},
		result: {input: {x: 1, y: 2}, value: {x: 1, y: 1}, previous: {y: 2}},
	},
	'value stands in for no input, and gives way to any other': {
		work: [
			{name: 'a', value: {x: 1}, func: ({x}) => [x]},
			{name: 'b', value: {x: 2}, func: input => input},
		],
		result: [1],
	},
	'undefined hands the input on, and other falsy outputs do not': {
		work: [
			{name: 'a', func: () => null},
			{name: 'b', value: 5, func() {}},
			{name: 'c', func: input => (input === null ? 0 : 'lost')},
			{name: 'd', func() {}},
		],
		input: 1,
		result: 0,
	},
	'rich values arrive as they left': {
		work: [
			{name: 'a', func() {}},
			{name: 'b', func: input => ({...input})},
		],
		input: {
			date: new Date(5),
			map: new Map([[1n, new Set([undefined])]]),
			buffer: Buffer.from('hi'),
			missing: undefined,
		},
		result: {
			date: new Date(5),
			map: new Map([[1n, new Set([undefined])]]),
			buffer: Buffer.from('hi'),
			missing: undefined,
		},
	},
	'retry: 3 means up to four calls': {
		work: {
			name: 'a',
			retry: 3,
			retryDelay: 1,
			async func(input, {attempt}) {
				await log(`attempt ${attempt}`);
				fail('always')();
			},
		},
		error: {name: 'RangeError', message: 'always', code: 42},
		source: 'a',
		log: ['attempt 1', 'attempt 2', 'attempt 3', 'attempt 4'],
	},
	'a retry that succeeds goes on': {
		work: [{name: 'a', retry: 5, func: (input, {attempt}) => (attempt < 3 ? fail('not yet')() : attempt)}, add('b')],
		result: '3 b',
	},
	'NoRetryError and retryIf end the attempts': {
		work: {
			name: 'a',
			retry: 5,
			retryIf: () => true,
			async func() {
				await log('a');
				throw new NoRetryError('declined');
			},
			error: {
				name: 'b',
				retry: 5,
				retryIf: (error, attempts) => attempts < 2,
				func: () => log('b').then(fail('still')),
			},
		},
		error: {message: 'still'},
		source: 'b',
		log: ['a', 'b', 'b'],
	},
	'a falsy throw is the error': {work: {name: 'a', func: () => Promise.reject(0)}, error: 0},
	'an attempt that times out is retried': {
		work: {
			name: 'a',
			timeout: 20,
			retry: 1,
			func: (input, {attempt}) => (attempt === 1 ? new Promise(() => {}) : 'second'),
		},
		result: 'second',
	},
	'error Work gets the input and the error, and rejoins the sequence': {
		work: [
			{
				name: 'a',
				func: fail('down'),
				error: {
					name: 'fallback',
					value: {via: 'backup', id: 0},
					func: ({id, via, error}) => `${id} ${via} ${error.message}`,
				},
				tasks: [{name: 'task', func: text => log(text)}],
				next: add('b'),
			},
			add('c'),
		],
		input: {id: 7},
		result: '7 backup down b c',
		log: ['7 backup down'],
	},
	'error Work with its own next replaces the rest': {
		work: [
			{
				name: 'a',
				func: fail('down'),
				next: add('b'),
				tasks: {name: 'task', func: () => log('task')},
				error: {name: 'e', func: ({input}) => input, next: add('f')},
			},
			add('c'),
		],
		input: 'in',
		result: 'in f',
	},
	'error Work gets {input, error} for an input that is no plain object': {
		work: {name: 'a', func: () => Promise.reject('down'), error: {name: 'b', func: input => input}},
		input: [1],
		result: {input: [1], error: 'down'},
	},
	'error Work gets {error} for no input': {
		work: {name: 'a', func: () => Promise.reject('down'), error: {name: 'b', func: input => input}},
		result: {error: 'down'},
	},
	'an array as error Work is one fallback, after which the sequence goes on': {
		work: [{name: 'fails', func: fail('down'), error: [{name: 'a', func: () => 'a'}, add('b')]}, add('c')],
		result: 'a b c',
	},
	"complete() without a result keeps the step's output": {
		work: [{name: 'a', func: (input, {complete}) => complete() ?? 'own'}, add('b')],
		result: 'own',
	},
	'complete() counts only for an attempt that succeeds': {
		work: [
			{
				name: 'a',
				retry: 1,
				func: (input, {attempt, complete}) => (attempt === 1 ? (complete('lost') ?? fail('once')()) : 'a'),
			},
			add('b'),
		],
		result: 'a b',
	},
	"when the sequence and a task both fail, the sequence's error comes first": {
		work: add('a', {
			tasks: {name: 'task', func: fail('task')},
			next: {name: 'next', func: () => pause(1).then(fail('main'))},
		}),
		error: {errors: [{message: 'main'}, {message: 'task'}]},
	},
	'complete finishes the sequence after its step': {
		work: [
			{
				name: 'a',
				func: (input, {complete}) => complete('early'),
				next: add('b'),
				tasks: [{name: 'task', func: text => log(text)}],
			},
			add('c'),
		],
		result: 'early',
		log: ['early'],
	},
	'tasks are waited for, and may return anything': {
		work: add('a', {
			tasks: [
				[
					{name: 'slow', func: () => pause(20).then(() => new URL('https://example.com'))},
					{name: 'then', func: url => log(url.host)},
				],
			],
			next: add('b'),
		}),
		input: 'in',
		result: 'in a b',
		log: ['example.com'],
	},
	'several failed tasks are an AggregateError': {
		work: add('a', {
			tasks: [
				{name: 'x', func: fail('x')},
				{name: 'y', func: fail('y')},
			],
		}),
		error: {name: 'AggregateError', errors: [{message: 'x'}, {message: 'y'}]},
		source: 'x',
	},
	'nested Work gives its result': {
		work: {name: 'a', func: (input, {submit}) => submit([add('x'), add('y')], input)},
		input: 'in',
		result: 'in x y',
	},
	'parallel fills its shape': {
		work: parallel('p', {x: add('x'), y: parallel('q', [add('y'), add('z')])}),
		input: 'in',
		result: {x: 'in x', y: ['in y', 'in z']},
	},
	'a failure undoes the finished steps, latest first': {
		work: [
			add('a', {undo: output => log(`undo ${output}`)}),
			parallel('p', [add('b', {undo: output => log(`undo ${output}`)})]),
			{name: 'c', func: fail('late'), undo: () => log('never')},
		],
		input: 'in',
		error: {message: 'late'},
		source: 'c',
		log: ['undo in a b', 'undo in a'],
	},
	'an undo runs for a nested step before the following attempt': {
		work: {
			name: 'a',
			retry: 1,
			func: (input, {submit, attempt}) =>
				submit(
					[add('x', {undo: () => log(`undo ${attempt}`)}), {name: 'y', func: attempt === 1 ? fail('once') : () => {}}],
					input,
				),
		},
		input: 'in',
		result: 'in x',
		log: ['undo 1'],
	},
	'steps can read the state and not change it': {
		work: {name: 'a', func: (input, {state, runId}) => [{...state}, Object.isFrozen(state), typeof runId]},
		result: [{}, true, 'string'],
	},
	"a step's key is the same for its attempts, and differs between steps": {
		work: [
			{name: 'a', retry: 1, func: (keys, {key, attempt}) => (keys.push(key) && attempt === 1 ? fail('again')() : keys)},
			{name: 'a', func: (keys, {key}) => [keys.length, new Set([...keys, key]).size]},
		],
		input: [],
		result: [2, 2],
	},
});

export function checkCase(t, {status, result, error, source, log = []}, outcome, lines) {
	t.is(outcome.status, status ?? (error === undefined ? 'completed' : 'failed'));
	t.deepEqual(outcome.result, result);
	t.like(outcome, {error, ...(source && {source})});
	t.deepEqual(lines, log);
}
