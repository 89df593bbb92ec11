import {parallel, receive, sequence, sleep} from 'chainbus';
import {day} from '../../helpers/index.js';

const fail = message => () => {
	throw new RangeError(message);
};

/**
Work that waits, and must behave the same on every executor. `log(line)` records a side effect.
`play` acts on the submission, which is at rest before and after each action: `pass(ms)`, `send(name, message, options)` and
`cancel()`. `saw(...lines)` checks what was logged since it was last called. The rest is as in `stepCases`.
*/
export function waitCases(log) {
	const step = (name, more) => ({name, func: () => void log(name), ...more});
	const undoable = name => step(name, {undo: () => log(`undo ${name}`)});
	const messageOf = name => [receive(name), {name: `read ${name}`, func: ({message}) => message}];

	return {
		'a sleep hands its input on at its time, however far off that is': {
			work: sequence()
				.step(step('a'))
				.step(sleep('nap', 40 * day))
				.step(step('b')),
			input: {at: new Date(5)},
			async play({pass, saw}) {
				await pass(39 * day);
				saw('a');
				await pass(day);
			},
			result: {at: new Date(5)},
			log: ['b'],
		},
		'a wake time is fixed when its sleep begins, whatever else wakes the submission': {
			work: parallel('both', [[sleep('nap', () => log('timed') ?? 2 * day), step('woke')], messageOf('ping')]),
			async play({pass, send, saw}) {
				await pass(day);
				await send('ping', 1);
				saw('timed');
				await pass(day);
			},
			result: [undefined, 1],
			log: ['woke'],
		},
		'a time in the past means now': {
			work: [sleep('a', -5), sleep('b', new Date(0)), step('c')],
			options: {delay: new Date(0)},
			log: ['c'],
		},
		'a delayed submission starts at its time, with the messages that came before': {
			work: [step('a'), messageOf('ping')],
			options: {delay: day},
			async play({pass, send, saw}) {
				await send('ping', new Map([[1n, undefined]]));
				saw();
				await pass(day);
			},
			result: new Map([[1n, undefined]]),
			log: ['a'],
		},
		'messages are received once each, by name and in order, and one key is one message': {
			work: [
				receive('go'),
				['n', 'n', 'n'].map(name => [receive(name), {name: 'note', func: ({message}) => log(`got ${message}`) ?? 0}]),
			],
			async play({send, saw}) {
				await send('n', 1, {key: 'one'});
				await send('n', 'again', {key: 'one'});
				await send('n', undefined);
				await send('go');
				saw('got 1', 'got undefined');
				await send('n', 'once more', {key: 'one'});
				await send('n', 3);
			},
			result: 0,
			log: ['got 3'],
		},
		'a receive that times out is retried, goes to error Work, and may wait there': {
			work: [
				undoable('a'),
				{...receive('pay', {timeout: day}), retry: 1, error: [step('remind'), receive('pay', {timeout: day})]},
			],
			async play({pass, saw}) {
				await pass(day);
				saw('a');
				await pass(day);
				saw('remind');
				await pass(day);
			},
			error: {name: 'TimeoutError', timeout: day},
			source: 'pay',
			log: ['undo a'],
		},
		'a cancel undoes what a sleeping submission has finished, in branches too': {
			work: [undoable('a'), parallel('both', [[undoable('b'), receive('never')], sleep('nap', day)]), step('c')],
			play: ({cancel}) => cancel(),
			status: 'aborted',
			error: {name: 'AbortError', code: 'CANCELLED'},
			log: ['a', 'b', 'undo b', 'undo a'],
		},
		'a cancelled delay never starts': {
			work: step('a'),
			options: {delay: day},
			play: ({cancel}) => cancel(),
			status: 'aborted',
			error: {name: 'AbortError', code: 'CANCELLED'},
		},
		'no step of a branch runs again, however deep, and each is undone once': {
			work: [
				parallel('outer', [
					[undoable('a'), parallel('inner', [[sleep('one', day), undoable('b'), sleep('two', 2 * day)]])],
					[sleep('three', 2 * day), {name: 'c', func: (input, {submit}) => submit(step('nested'))}],
				]),
				sleep('after', day),
				{name: 'last', func: fail('late')},
			],
			async play({pass, saw}) {
				for (const line of ['a', 'b', 'nested']) {
					saw(line);
					await pass(day);
				}

				await pass(day);
			},
			error: {message: 'late'},
			log: ['undo b', 'undo a'],
		},
		'a branch that fails after a sleep has its siblings undone before error Work, and not again': {
			work: [
				undoable('a'),
				{
					...parallel('both', [
						[undoable('b'), receive('never')],
						[sleep('nap', day), {name: 'c', func: fail('no')}],
					]),
					error: [step('recover'), sleep('again', day)],
				},
				{name: 'last', func: fail('late')},
			],
			async play({pass, saw}) {
				await pass(day);
				saw('a', 'b', 'undo b', 'recover');
				await pass(day);
			},
			error: {message: 'late'},
			log: ['undo a'],
		},
		'a branch that waits keeps its place under `concurrency`': {
			work: parallel(
				'each',
				[
					[step('a'), sleep('nap', day)],
					[step('b'), sleep('nap', day)],
				],
				{concurrency: 1},
			),
			async play({pass, saw}) {
				saw('a');
				await pass(day);
				saw('b');
				await pass(day);
			},
			result: [undefined, undefined],
		},
		'a task may wait, and one that has ended does not run again, whatever it gave': {
			work: step('a', {
				tasks: [[receive('ping'), step('b')], {name: 'socket', func: () => log('socket') ?? (() => {})}],
				next: sleep('nap', day),
			}),
			input: 'in',
			async play({pass, send, saw}) {
				await pass(day);
				saw('a', 'socket');
				await send('ping');
			},
			result: 'in',
			log: ['b'],
		},
		'a task that has failed is not tried again after a sleep': {
			work: [step('a', {tasks: {name: 'task', func: () => log('task') ?? fail('no')()}}), sleep('nap', day), step('b')],
			play: ({pass}) => pass(day),
			error: {message: 'no'},
			source: 'task',
			log: ['a', 'task', 'b'],
		},
		'a step has the same key when it is undone days later': {
			work: [
				{name: 'a', func: (input, {key}) => key, undo: (output, {key}) => log(output === key)},
				receive('never', {timeout: day}),
			],
			play: ({pass}) => pass(day),
			error: {name: 'TimeoutError'},
			log: [true],
		},
	};
}

/** Plays a case on a bus that has its Work under `event`, and gives the outcome. */
export async function playCase(t, {input, options, play}, {bus, event, lines, pass, rest}) {
	const outcome = bus.emitSettled(event, input, {...options, id: 'id'});
	const thenRest =
		action =>
		async (...parameters) => {
			await action(...parameters);
			await rest();
		};

	await rest();
	await play?.({
		pass: thenRest(pass),
		send: thenRest(async (name, message, options) => t.true(await bus.send(event, 'id', name, message, options))),
		cancel: thenRest(async () => t.true(await bus.cancel(event, 'id'))),
		saw: (...expected) => t.deepEqual(lines.splice(0), expected, event),
	});
	const settled = await outcome;
	t.deepEqual([await bus.send(event, 'id', 'late', 1), await bus.cancel(event, 'id')], [false, false]);
	return settled;
}
