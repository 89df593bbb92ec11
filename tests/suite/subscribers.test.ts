import {receive, sleep} from 'chainbus';
import {onEveryExecutor, until} from './harness/index.js';

const refuse = () => {
	throw new RangeError('refused');
};

/**
Subscribers and keys, whose behaviour must be the same on every executor. `define(bus, log)` gives each side its Work, and
`play(bus, logged)` acts as the caller, where `logged(line)` waits for a line. A case expects the lines in `log`: each
list in its order, and no others.
*/
const cases = {
	'each subscriber gets the event, its data, the result and the state, once the Work has succeeded': {
		define(bus, log) {
			const hear = name => ({
				name,
				func: ({event, data, result}, {state}) => log(`${name} ${event} ${data.get('n')} ${result} ${state.tenant}`),
			});
			bus.work('user:signup', {name: 'create', func: () => log('create') ?? 7n});
			bus.subscribe('user:signup', hear('mail'));
			bus.subscribe('user:*', hear('crm'));
			bus.subscribe('order:*', hear('stranger'));
		},
		play: bus => bus.emitAsync('user:signup', new Map([['n', 1]]), {state: {tenant: 'a'}}),
		log: [
			['create', 'mail user:signup 1 7 a'],
			['create', 'crm user:signup 1 7 a'],
		],
	},
	'an event that fails, is stopped or is turned down by `when` reaches no subscriber': {
		define(bus, log) {
			bus.on('e', (data, event, next) => (data === 'stopped' ? undefined : next()));
			bus.work('e', {name: 'check', func: data => (data === 'failed' ? refuse() : data)});
			bus.subscribe(
				'e',
				{name: 'hear', func: ({data}) => log(data)},
				{key: () => 1, when: ({result}) => result !== 'unwanted'},
			);
		},
		async play(bus) {
			for (const data of ['failed', 'stopped', 'unwanted', 'fine']) {
				await bus.emitSettled('e', data);
			}
		},
		log: [['fine']],
	},
	'a subscriber has its own retries and undos, and its failure harms nobody': {
		define(bus, log) {
			bus.work('e', {name: 'create', func: () => 1, undo: () => log('undo create')});
			bus.subscribe(
				'e',
				[
					{name: 'first', func: () => log('first'), undo: () => log('undo first')},
					{name: 'second', retry: 1, func: (input, {attempt}) => log(`second ${attempt}`) ?? refuse()},
				],
				{name: 'failing'},
			);
			bus.subscribe('e', {name: 'other', func: () => log('other')});
		},
		play: bus => bus.emitAsync('e'),
		log: [['first', 'second 1', 'second 2', 'undo first'], ['other']],
	},
	'a subscriber of an event without Work keeps its key through a retry and a sleep': {
		define(bus, log) {
			bus.subscribe(
				'e',
				[
					{
						name: 'begin',
						retry: 1,
						retryDelay: 5,
						func: ({data}, {attempt}) => (data === 'a1' && attempt === 1 ? refuse() : log(`begin ${data}`)),
					},
					sleep('nap', 20),
					{name: 'end', func: ({data}) => log(`end ${data}`)},
				],
				{name: 'slow', key: ({data}) => data[0]},
			);
		},
		async play(bus) {
			for (const data of ['a1', 'b1', 'a2', 'b2']) {
				await bus.emitAsync('e', data);
			}
		},
		log: ['a', 'b'].map(key => [`begin ${key}1`, `end ${key}1`, `begin ${key}2`, `end ${key}2`]),
	},
	'Work that waits for a message keeps its key while other keys go on, and its subscribers start when it ends': {
		define(bus, log) {
			bus.work(
				'e',
				[
					{name: 'begin', func: data => log(`begin ${data}`)},
					receive('go'),
					{name: 'end', func: ({input, message}) => log(`end ${input}`) ?? message},
				],
				{key: data => data[0]},
			);
			bus.subscribe('e', {name: 'hear', func: ({data, result}) => log(`heard ${data} ${result}`)});
		},
		async play(bus, logged) {
			for (const id of ['a1', 'a2', 'b1']) {
				await bus.enqueue('e', id, {id});
			}

			await bus.send('e', 'a2', 'go', 'early');
			await bus.send('e', 'b1', 'go', 'other');
			await logged('heard b1 other');
			await bus.send('e', 'a1', 'go', 'late');
		},
		log: [
			['begin a1', 'end a1', 'begin a2', 'end a2', 'heard a2 early'],
			['begin b1', 'end b1', 'heard b1 other', 'end a1', 'heard a1 late'],
		],
	},
	'Work that is cancelled in its sleep or fails is undone, frees its key and reaches no subscriber': {
		define(bus, log) {
			bus.work(
				'e',
				[
					{name: 'begin', func() {}, undo: data => log(`undo ${data}`)},
					sleep('nap', data => log(`nap ${data}`) ?? (data === 'cancelled' ? 86_400_000 : 0)),
					{name: 'end', func: data => (data === 'failed' ? refuse() : data)},
				],
				{key: () => 'all'},
			);
			bus.subscribe('e', {name: 'hear', func: ({data}) => log(`heard ${data}`)}, {key: () => 'all'});
		},
		async play(bus, logged) {
			for (const id of ['cancelled', 'failed', 'fine']) {
				await bus.enqueue('e', id, {id});
			}

			await logged('nap cancelled');
			await bus.cancel('e', 'cancelled');
		},
		log: [['nap cancelled', 'undo cancelled', 'nap failed', 'undo failed', 'nap fine', 'heard fine']],
	},
	"a subscriber can wait for a message, under its name and the event's id": {
		define(bus, log) {
			bus.work('e', {name: 'create', func: () => 1});
			bus.subscribe(
				'e',
				[{name: 'ask', func: () => log('ask')}, receive('answer'), {name: 'read', func: ({message}) => log(message)}],
				{name: 'survey'},
			);
		},
		async play(bus, logged) {
			await bus.emitAsync('e', 1, {id: 'x'});
			await logged('ask');
			await bus.send('e', 'survey/x', 'answer', 'yes');
		},
		log: [['ask', 'yes']],
	},
};

for (const [title, {define, play, log}] of Object.entries(cases)) {
	for (const concurrency of [1, 10]) {
		onEveryExecutor(`${title}, at concurrency ${concurrency}`, async (t, start) => {
			const lines = [];
			const {bus, startWorking, idle} = await start(bus => define(bus, line => void lines.push(line)), {concurrency});

			// On a store that is a second worker.
			await startWorking();
			const expected = [...new Set(log.flat())];
			await play(bus, line => until(() => lines.includes(line)));
			await until(() => lines.length >= expected.length);
			await idle();
			t.deepEqual(lines.toSorted(), expected.toSorted());
			for (const order of log) {
				t.deepEqual(
					lines.filter(line => order.includes(line)),
					order,
				);
			}
		});
	}
}

onEveryExecutor('a subscriber can be sent a message, and be cancelled, under its own id', async (t, start) => {
	const heard = [];
	const review = [receive('approval'), {name: 'note', func: ({message}) => heard.push(message)}];
	const {bus, idle, errors} = await start(bus => bus.subscribe('e', review, {name: 'review'}));
	await Promise.all(['1', '2'].map(id => bus.emitAsync('e', id, {id})));
	t.true(await bus.send('e', 'review/1', 'approval', 'yes'));
	t.true(await bus.cancel('e', 'review/2'));
	await idle();
	t.deepEqual(heard, ['yes']);
	t.deepEqual(errors, []);
});
