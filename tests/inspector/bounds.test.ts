import FakeTimers from '@sinonjs/fake-timers';
import ava from 'ava';
import {gate, throwing} from '../helpers/index.js';
import {culpritOf, inspected, outline} from './harness.js';

const test = ava.serial;

async function flooded(t, options) {
	const clock = FakeTimers.install({toFake: ['performance']});
	t.teardown(() => clock.uninstall());
	const page = await inspected(t, options);
	page.bus.listen('tick', () => {});
	page.bus.on('fail', throwing(new Error('no')), {id: 'thrower'});
	const emit = (event, times) => Array.from({length: times}, () => page.bus.emit(event));
	return {...page, clock, emit};
}

test('a burst is kept whole, and past it the inspector says how many runs it skips', async t => {
	const {emit, get, clock} = await flooded(t);
	emit('tick', 500);
	t.like(await get('/runs'), {seen: 500, skipped: 0, matching: 500});
	emit('tick', 9500);
	t.like(await get('/runs'), {seen: 10_000, skipped: 9500, matching: 500});
	clock.tick(1000);
	emit('tick', 10_000);
	const runs = await get('/runs');
	t.like(runs, {seen: 20_000, skipped: 19_450, matching: 500});
	t.is(runs.rows.length, 100);
});

test('a failure amid a flood is kept whole, and successes do not push it out', async t => {
	const {emit, get, latest, clock} = await flooded(t);
	emit('tick', 1000);
	emit('fail', 1);
	t.like(await get('/runs'), {seen: 1001, skipped: 500});
	clock.tick(60_000);
	emit('tick', 1000);
	t.like(culpritOf(await latest({status: 'failed'})), {name: 'thrower', error: {title: 'Error: no'}});
});

test('a flood of failures is bounded too, also of subscribers', async t => {
	const {bus, emit, get, clock} = await flooded(t);
	emit('fail', 2000);
	t.like(await get('/runs'), {seen: 2000, skipped: 1500, matching: 500});
	bus.subscribe('signup', {name: 'mail', func: throwing(new Error('no'))});
	emit('signup', 1);
	await bus.drain();
	t.like(await get('/runs'), {seen: 2002, skipped: 1502});
	clock.tick(60_000);
	emit('fail', 2000);
	t.like(await get('/runs'), {matching: 500});
});

test('an old run leaves the history, unless it is still running', async t => {
	const {bus, emit, get, rows, clock} = await flooded(t);
	const held = gate();
	bus.listen('slow', () => held.promise);
	emit('slow', 1);
	emit('tick', 1);
	const [{key}] = await rows();
	clock.tick(60_000);
	emit('tick', 500);
	t.is(await get('/run', {key}), null);
	t.like(await rows({event: 'slow'}), [{status: 'running'}]);
	held.open();
	await bus.drain();
	t.like(await rows({event: 'slow'}), [{status: 'completed'}]);
});

test('a run keeps only so many parts and so much text, and says so', async t => {
	const {bus, latest} = await flooded(t, {showData: true});
	bus.work('stubborn', {name: 'try', retry: 299, func: () => throwing(new Error('x'.repeat(2000)))()});
	await bus.emitSettled(
		'stubborn',
		Array.from({length: 30}, () => 'x'.repeat(500)),
	);
	const run = await latest();
	t.deepEqual([run.spans.length, run.omitted], [200, 102]);
	t.is(run.spans.at(-1).data, 'Not kept: this run has too much data');
	t.true(JSON.stringify(run).length < 350_000);
});

test('children that find no room in their parent are listed whole by themselves', async t => {
	const {bus, latest} = await flooded(t);
	bus.listen('batch', (data, event, run) => Array.from({length: 200}, () => run.emit('tick')));
	await bus.emitAsync('batch');
	t.is(outline(await latest({event: 'tick'})).length, 2);
	t.is((await latest({event: 'batch'})).omitted, 151);
});
