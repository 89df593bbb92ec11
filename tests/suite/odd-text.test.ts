import {createHash} from 'node:crypto';
import {receive} from 'chainbus';
import {onEveryStore, statusIs, until, withoutWorkers} from './harness/index.js';

const incompressible = Array.from({length: 500}, (_, index) =>
	createHash('sha256').update(String(index)).digest('base64url'),
).join('');

/** The texts of a group are those that a store would confuse if it dropped, replaced, unescaped or cut off a part. */
const groups = {
	NUL: ['a\0b', 'ab', 'a', String.raw`a\u0000b`],
	'lone surrogates': ['a\uD800', 'a\uDC00', 'a\uFFFD', String.raw`a\ud800`],
	'quotes and placeholders': [`'"$1?%_`, `''""$1?%_`, `'); --`, '","input":"'],
	'backslashes and line breaks': ['a\\', 'a\\\\', 'a\n', String.raw`a\n`],
	'case and accents': ['é', 'e\u0301', 'É', 'é '],
	'20,000 characters': [`${incompressible}1`, `${incompressible}2`],
};

const sorted = texts => texts.toSorted();

for (const [what, odd] of Object.entries(groups)) {
	const texts = [...odd, 'ordinary'];
	const forEach = action => Promise.all(texts.map(action));

	onEveryStore(`events, ids and step names with ${what} stay apart and unchanged`, async (t, start) => {
		const {bus, executor, errors} = await start(bus => {
			for (const text of texts) {
				bus.work(text, [
					{name: text, func: input => input},
					{name: 'last', func: input => [text, input]},
				]);
			}
		});
		t.deepEqual(
			await forEach(event => forEach(id => bus.emitAsync(event, id, {id}))),
			texts.map(event => texts.map(id => [event, id])),
		);
		for (const text of texts) {
			const {jobs} = await executor.jobs({event: text});
			t.deepEqual(sorted(jobs.map(({id}) => id)), sorted(texts));
			t.like(await executor.job(text, text), {event: text, id: text, steps: [{name: text}]});
		}

		t.deepEqual(errors, []);
	});

	onEveryStore(`keys and messages with ${what} stay apart and unchanged`, async (t, start) => {
		const got = [];
		const note = {name: 'note', func: ({message}) => void got.push(message)};
		const {bus, executor, errors} = await start(bus => {
			bus.work(
				'e',
				texts.flatMap(text => [receive(text), note]),
				{key: text => text},
			);
		});
		await forEach(text => bus.enqueue('e', text, {id: text}));
		await forEach(text => statusIs(executor, 'e', text, 'delayed'));
		t.like(await executor.job('e', 'ordinary'), {waitsFor: [{kind: 'receive', step: texts[0]}]});
		for (const name of texts.toReversed()) {
			t.true(await bus.send('e', 'ordinary', name, name, {key: name}));
		}

		await executor.result('e', 'ordinary');
		t.deepEqual(got, texts);
		t.deepEqual(errors, []);
	});

	onEveryStore(`messages whose keys have ${what} are each received once`, async (t, start) => {
		const got = [];
		const note = {name: 'note', func: ({message}) => void got.push(message)};
		const work = [...texts, 'end'].flatMap(() => [receive('m'), note]);
		const {bus, executor, worker} = await start(bus => bus.work('e', work), withoutWorkers);
		await bus.enqueue('e', 0, {id: 'x'});
		for (const key of [...texts, ...texts, 'end']) {
			await bus.send('e', 'x', 'm', key, {key});
		}

		await worker();
		await executor.result('e', 'x');
		t.deepEqual(got, [...texts, 'end']);
	});

	onEveryStore(`errors with ${what} are stored as they are, also those of undos`, async (t, start) => {
		const fail = text => Promise.reject(new RangeError(text));
		const {bus, executor} = await start(bus =>
			bus.work('e', [
				{name: odd[0], func: text => text, undo: fail},
				{name: odd[1], func: fail},
			]),
		);
		await forEach(text => t.throwsAsync(bus.emitAsync('e', text, {id: text}), {message: text}));
		for (const text of texts) {
			t.like(await executor.job('e', text), {
				step: odd[1],
				error: {message: text},
				undos: [{name: odd[0], error: {message: text}}],
			});
		}
	});

	onEveryStore(`schedules with ${what} stay apart and unchanged`, async (t, start) => {
		const [event] = odd;
		const {executor, setTo} = await start(bus => bus.work(event, {name: 'a', func: data => data}), {hasClock: true});
		await setTo('2040-01-01T00:30Z');
		await forEach(id => executor.schedule(event, {id, cron: '0 * * * *', data: id}));
		t.deepEqual(sorted((await executor.schedules()).map(({id}) => id)), sorted(texts));
		await setTo('2040-01-01T01:00Z');
		for (const text of texts) {
			const id = `${text}/2040-01-01T01:00:00.000Z`;
			await statusIs(executor, event, id, 'completed');
			t.is(await executor.result(event, id), text);
			t.true(await executor.unschedule(event, text));
		}
	});

	onEveryStore(`subscribers with ${what} stay apart and unchanged, here and in another service`, async (t, start) => {
		const [event] = odd;
		const heard = {own: [], other: []};
		const {bus, executor, worker, errors} = await start((bus, variant = 'own') => {
			bus.expose(event);
			for (const name of texts) {
				bus.subscribe(event, {name, func: () => void heard[variant].push(name)}, {key: () => 'k'});
			}
		});
		await worker({variant: 'other', queue: 'other', from: ['test']});
		const registered = await executor.subscribers();
		t.deepEqual(sorted(registered.map(({name}) => name)), sorted(texts));
		t.deepEqual(registered[0].events, [event]);
		await bus.emitAsync(event);
		await until(() => heard.own.length + heard.other.length === 2 * texts.length);
		t.deepEqual([sorted(heard.own), sorted(heard.other)], [sorted(texts), sorted(texts)]);
		t.true((await forEach(name => executor.unsubscribe('other', name))).every(Boolean));
		t.deepEqual(errors, []);
	});

	onEveryStore(`queues with ${what} stay apart, and hear of each other's events`, async (t, start) => {
		const queues = texts.filter(text => !text.includes(':'));
		const [sender, ...others] = queues;
		const heard = [];
		const {producer, worker, errors} = await start((bus, queue) => {
			bus.work('e', {name: 'where', func: () => queue});
			bus.expose('e');
			if (queue !== sender) {
				bus.subscribe('e', {name: 'hear', func: ({data}) => void (data === sender && heard.push(queue))});
			}
		}, withoutWorkers);
		for (const queue of queues) {
			await worker({queue, variant: queue, from: queue === sender ? [] : [sender]});
		}

		const sides = queues.map(queue => producer({queue, variant: queue}));
		t.deepEqual(await Promise.all(sides.map(({bus}, index) => bus.emitAsync('e', queues[index]))), queues);
		await until(() => heard.length === others.length);
		t.deepEqual(sorted(heard), sorted(others));
		t.deepEqual(sorted((await sides[0].executor.subscribers()).map(({queue}) => queue)), sorted(others));
		t.deepEqual(errors, []);
	});
}
