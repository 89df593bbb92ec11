import {parallel, receive, sleep} from 'chainbus';
import {gate, revokedProxy} from '../helpers/index.js';
import {onEveryStore, statusIs, until} from './harness/index.js';

class Decimal {
	#text;

	constructor(text) {
		this.#text = text;
	}

	toJSON() {
		return this.#text;
	}
}

const row = () => ({id: 7, paid: new Date(5), total: new Decimal('9.99')});
const storedRow = {id: 7, paid: new Date(5), total: '9.99'};
const save = {name: 'save', func: row};
const other = {name: 'other', func: () => 'other'};

/** Enqueues the Work, and gives its result and what was logged. */
async function enqueued(start, work, options?) {
	const {producer, warnings, errors} = await start(bus => bus.work('e', work));
	const {bus, executor} = producer(options);
	await bus.enqueue('e', 0, {id: 'x'});
	return {result: await executor.result('e', 'x'), warnings, errors};
}

const outputs = {
	'a Response': [() => new Response('ok'), '[an instance of Response]'],
	'a row that holds a Decimal': [row, storedRow],
	'a Map of rows': [() => new Map([[1, row()]]), new Map([[1, storedRow]])],
	'a function': [() => ({close() {}}), {close: '[a function]'}],
	'a plain object with a toJSON': [() => [{secret: 1, toJSON: () => 'shown'}], ['shown']],
	'a toJSON that throws': [
		() => [
			new (class Odd extends Decimal {
				toJSON = () => JSON.parse('{');
			})('1'),
		],
		['[an instance of Odd]'],
	],
	'a toJSON that gives its own object': [
		() =>
			new (class Odd {
				toJSON = () => this;
			})(),
		'[an instance of Odd]',
	],
	'what cannot be read': [() => ({id: 1, gone: revokedProxy()}), {id: 1, gone: '[unreadable]'}],
};

for (const [what, [func, stored]] of Object.entries(outputs)) {
	onEveryStore(`enqueued Work that ends with ${what} completes with a warning`, async (t, start) => {
		const {result, warnings} = await enqueued(start, {name: 'last', func});
		t.deepEqual(result, stored);
		t.regex(warnings.join('\n'), /^[^\n]*last output of job "x" of event "e" cannot travel[^\n]*$/);
	});
}

onEveryStore('enqueued Work whose last output is past maxBytes completes with a description', async (t, start) => {
	const {result, warnings} = await enqueued(start, {name: 'last', func: () => 'x'.repeat(2000)}, {maxBytes: 500});
	t.regex(result, /^\[an output of 20\d\d bytes, past the maxBytes of 500]$/);
	t.is(warnings.length, 1);
});

const undo = () => {
	throw new Error('It is not to be undone');
};

const endings = {
	'a step with an undo': [
		[
			{...other, undo},
			{...save, undo},
		],
		storedRow,
	],
	'a step with a task': [{...save, undo, tasks: {name: 'task', func: ({total}) => total.toJSON()}}, storedRow],
	'a step with a task that sleeps': [{...save, undo, tasks: [[sleep('nap', 50), other]]}, storedRow],
	'a step beside an earlier task': [
		[
			{...other, tasks: sleep('nap', 50)},
			{...save, undo},
		],
		storedRow,
	],
	'complete()': [[{name: 'early', func: (input, {complete}) => complete(row()), tasks: other}, other], storedRow],
	'error Work': [[{name: 'fails', func: undo, error: save, tasks: other}], storedRow],
	'a step after error Work': [
		[
			{name: 'fails', func: undo, error: [other, other]},
			{...save, tasks: other},
		],
		storedRow,
	],
	'a parallel step': [parallel('both', {a: {...save, undo}, b: other}), {a: storedRow, b: 'other'}],
	'a parallel step with a task': [{...parallel('one', [{...save, undo}]), tasks: other}, [storedRow]],
	'a parallel step that sleeps': [
		parallel('both', [
			[other, {...save, undo}],
			[sleep('nap', 50), other],
		]),
		[storedRow, 'other'],
	],
};

for (const [what, [work, stored]] of Object.entries(endings)) {
	onEveryStore(`an output that cannot travel fails no enqueued Work that ends with ${what}`, async (t, start) => {
		const {result, errors} = await enqueued(start, work);
		t.deepEqual(result, stored);
		t.deepEqual(errors, []);
	});
}

const middles = {
	'a further step': [save, other],
	'a further step of its branch': parallel('one', [[save, sleep('nap', 1)]]),
	'a step after its parallel step': [parallel('one', [[sleep('nap', 1), save]]), other],
};

for (const [what, work] of Object.entries(middles)) {
	onEveryStore(`an output that cannot travel to ${what} fails enqueued Work`, async (t, start) => {
		await t.throwsAsync(enqueued(start, work), {message: /`output of step "save".total`.*Decimal/});
	});
}

onEveryStore('a last output that cannot travel fails a job whose submitter waits for it', async (t, start) => {
	const {bus} = await start(bus => bus.work('e', save));
	await t.throwsAsync(bus.emitAsync('e'), {message: /Decimal/});
});

onEveryStore('a subscriber that returns a Response completes', async (t, start) => {
	const {bus, executor, warnings} = await start(bus => bus.subscribe('e', {name: 'hook', func: () => new Response()}));
	await bus.emitAsync('e', 0, {id: 'x'});
	await statusIs(executor, 'e', 'hook/x', 'completed');
	t.regex(warnings.join(), /job "hook\/x".*an instance of Response/);
});

onEveryStore("a schedule's job completes with an output that cannot travel", async (t, start) => {
	const {executor} = await start(bus => bus.work('e', save));
	await executor.schedule('e', {id: 'often', cron: '* * * * * *'});
	let job;
	await until(async () => (job = (await executor.jobs()).jobs.find(({finishedAt}) => finishedAt)));
	t.deepEqual(await executor.result('e', job.id), storedRow);
});

onEveryStore('subscribers get the result as it was stored', async (t, start) => {
	const heard = gate();
	const {bus} = await start(bus => {
		bus.work('e', save);
		bus.subscribe('e', {name: 'hear', func: ({result}) => heard.open(result)});
	});
	await bus.enqueue('e', 0);
	t.deepEqual(await heard.promise, storedRow);
});

onEveryStore('a caller who joins enqueued Work gets the result as it was stored', async (t, start) => {
	const {bus, rest} = await start(bus => bus.work('e', [receive('go'), save]));
	await bus.enqueue('e', 0, {id: 'x'});
	await rest('e', 'x');
	const joined = bus.emitAsync('e', 0, {id: 'x'});
	await bus.send('e', 'x', 'go', 0);
	t.deepEqual(await joined, storedRow);
});

onEveryStore('a last step that is undone on another worker gets its output as it was stored', async (t, start) => {
	const undone = gate();
	const {bus, rest} = await start(bus => bus.work('e', {...save, undo: undone.open, tasks: receive('never')}));
	await bus.enqueue('e', 0, {id: 'x'});
	await rest('e', 'x');
	await bus.cancel('e', 'x');
	t.deepEqual(await undone.promise, storedRow);
});
