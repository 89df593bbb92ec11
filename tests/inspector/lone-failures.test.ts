import test from 'ava';
import {Executor} from 'chainbus';
import {flush, never, throwing} from '../helpers/index.js';
import {inspected} from './harness.js';

const failing = {name: 'mail', func: throwing(new Error('no server'))};

async function setup(t, busOptions) {
	const context = await inspected(t, {}, busOptions);
	t.teardown(() => context.bus.destroy());
	const failures = async () => {
		await flush();
		const rows = await context.rows({status: 'failed'});
		return rows.map(({kind, name, note}) => `${kind} ${name}: ${note}`);
	};

	return {...context, failures};
}

test('enqueued Work that fails while its run goes on is listed', async t => {
	const {bus, failures} = await setup(t);
	bus.on('signup', (data, event, next) => next().then(never));
	bus.work('signup', failing);
	void bus.enqueue('signup');
	t.deepEqual(await failures(), ['work signup: Error: no server']);
});

test('Work that the executor refuses to enqueue is listed once, as its run', async t => {
	const {bus, failures} = await setup(t, {executor: new Executor({concurrency: 1, maxQueued: 1})});
	bus.work('signup', {name: 'mail', func: never});
	await bus.enqueue('signup');
	await bus.enqueue('signup');
	await t.throwsAsync(bus.enqueue('signup'), {name: 'QueueFullError'});
	t.regex(String(await failures()), /^run signup: QueueFullError(?!.*work signup)/);
});

test('awaited Work whose failure an error handler takes up is not listed', async t => {
	const {bus, failures} = await setup(t);
	bus.work('signup', failing);
	bus.onError('signup', (error, data, event, next) => next());
	await bus.emitAsync('signup');
	t.deepEqual(await failures(), []);
});

test('a detached task that fails while its Work goes on is listed once, whatever its attempts', async t => {
	const {bus, failures} = await setup(t);
	bus.work('signup', [
		{name: 'save', func() {}, tasks: [{...failing, retry: 2, detached: true}]},
		{name: 'slow', func: never},
	]);
	bus.emit('signup');
	t.deepEqual(await failures(), ['attempt mail: Error: no server']);
});

test('a detached task is listed also if its run has too many parts to keep', async t => {
	const {bus, failures} = await setup(t);
	const many = Array.from({length: 200}, (_, index) => ({name: `page ${index}`, func() {}}));
	bus.work('signup', [
		...many,
		{name: 'save', func() {}, tasks: [{...failing, detached: true}]},
		{name: 'slow', func: never},
	]);
	bus.emit('signup');
	t.deepEqual(await failures(), ['attempt mail: Error: no server']);
});

test('a detached task that its error Work saves is not listed', async t => {
	const {bus, failures} = await setup(t);
	const task = {...failing, func: () => flush().then(failing.func), error: {name: 'later', func() {}}, detached: true};
	bus.work('signup', {name: 'save', func() {}, tasks: [task]});
	await bus.emitAsync('signup');
	await bus.drain();
	t.deepEqual(await failures(), []);
});

test('a job tells its failed undos from the others, and says that it was cancelled', async t => {
	const job = {
		event: 'order',
		id: 'a',
		status: 'failed',
		cancelled: true,
		submittedAt: new Date(),
		steps: [],
		undos: [{name: 'charge', error: new Error('no refund')}, {name: 'reserve'}],
	};
	const {get} = await inspected(t, {executor: {job: async () => job, jobs: never, retry: never, cancel: never}});
	const view = await get('/job', {event: 'order', id: 'a'});
	t.like(view, {
		isCancelled: true,
		timeline: [
			{kind: 'cancel'},
			{kind: 'undo', name: 'charge', error: {title: 'Error: no refund'}},
			{kind: 'undo', name: 'reserve', error: undefined},
		],
	});
	t.deepEqual(view.undos, ['reserve']);
});
