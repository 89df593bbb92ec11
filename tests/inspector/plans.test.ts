import test from 'ava';
import {branch, forEach, parallel, receive, repeat, sleep} from 'chainbus';
import {inspected} from './harness.js';

const step = (name, rest) => ({name, func() {}, ...rest});
const lines = (nodes, indent) =>
	nodes.flatMap(({name, notes, sides}) => [
		indent + [name, ...notes].join(' | '),
		...sides.flatMap(side => [`${indent}  ${side.label}`, ...lines(side.nodes, `${indent}    `)]),
	]);
const drawn = ({stages}) => stages.flatMap(({title, nodes}) => [title, ...lines(nodes, '  ')]);

test('a plan has its stages, steps, waits and subscribers', async t => {
	const {bus, get} = await inspected(t);
	bus.group('security').on('order:*', () => {}, {id: 'authorize', priority: 5});
	bus.work('order:placed', [
		step('charge', {
			retry: 2,
			timeout: 1500,
			undo() {},
			error: step('backup'),
			tasks: [step('mail', {detached: true})],
		}),
		receive('payment', {timeout: 1_800_000}),
		sleep('rest', 259_200_000),
		sleep('until then', new Date(0)),
		sleep('it depends', () => 1),
	]);
	bus.subscribe('order:placed', step('pack', {retry: 1}));
	bus.subscribe('order:placed', [step('find'), step('push')], {name: 'crm'});
	t.deepEqual(drawn(await get('/plan', {event: 'order:placed'})), [
		'Pattern handlers',
		'  authorize | on order:* | priority 5 | group security',
		'Work',
		'  charge | retry 2 | timeout 1500 ms | undo',
		'    on error',
		'      backup',
		'    task',
		'      mail | detached',
		'  payment | waits for a message | timeout 30 min',
		'  rest | sleeps 3 d',
		'  until then | sleeps until 1970-01-01T00:00:00.000Z',
		'  it depends | sleeps',
		'Subscribers, on success',
		'  pack | retry 1',
		'  crm',
		'    its Work',
		'      find',
		'      push',
	]);
});

test('a plan has its branches, loops and failure subscribers', async t => {
	const {bus, get} = await inspected(t);
	const rounds = repeat('poll', step('ask'), {until: Boolean, delay: 60_000});
	bus.work('order', branch('large?', Boolean, {true: forEach('lines', Array.from, rounds, {concurrency: 5})}));
	bus.subscribe('order', step('alert'), {on: 'failure'});
	t.deepEqual(drawn(await get('/plan', {event: 'order'})), [
		'Work',
		'  large? | branch',
		'    if true',
		'      lines | forEach | 5 at once',
		'        each item',
		'          poll | repeat | delay 1 min',
		'            each round',
		'              ask',
		'Subscribers',
		'  alert | on failure',
	]);
});

test('symbols, patterns and events that only have subscribers are listed, each with a plan', async t => {
	const {bus, get} = await inspected(t);
	bus.on('a:*', () => {});
	bus.on(Symbol('hidden'), () => {});
	bus.subscribe('signup', step('mail'));
	const {events} = await get('/overview');
	t.deepEqual(
		events.map(({name}) => name),
		['Symbol(hidden)', 'signup', 'a:*'],
	);
	for (const {name} of events) {
		t.is((await get('/plan', {event: name})).stages.length, 1);
	}
});

test('a plan shows what is switched off', async t => {
	const {bus, get} = await inspected(t);
	bus.group('extra').work('save', step('write'));
	bus.disable('.extra');
	t.like(await get('/plan', {event: 'save'}), {stages: [{title: 'Work, disabled', nodes: [{disabled: true}]}]});
	bus.disable('save');
	t.like(await get('/plan', {event: 'save'}), {disabled: true, skipped: true});
});

test('a huge plan and a great many events are cut short, and say so', async t => {
	const {bus, get} = await inspected(t);
	const shared = step('shared', {error: step('fallback')});
	bus.work('twice', parallel('both', {left: shared, right: shared}));
	bus.work(
		'long',
		Array.from({length: 600}, (_, index) => step(`step ${index}`)),
	);
	t.deepEqual(drawn(await get('/plan', {event: 'twice'})).slice(-2), ['    branch right', '      shared | as above']);
	t.is(drawn(await get('/plan', {event: 'long'})).at(-1), '  and 100 more');
	for (let index = 0; index < 400; index++) {
		bus.on(`event ${index}`, () => {});
	}

	const {events, omitted} = await get('/overview');
	t.deepEqual([events.length, omitted], [300, 102]);
});

test('a plan shows how its steps and subscribers are paced', async t => {
	const {bus, get} = await inspected(t);
	const step = (name, more = {}) => ({name, func() {}, ...more});
	bus.work('order', step('charge', {rate: {key: 'bank', intervalCap: 5, interval: 1000}}), {
		key: () => 'one',
		perKey: 3,
	});
	bus.subscribe('order', step('index'), {debounce: {wait: 2000, maxWait: 60_000}});
	bus.subscribe('order', step('export'), {batch: {size: 50, wait: 500}});
	t.like((await get('/plan', {event: 'order'})).stages, [
		{title: 'Work, 3 at once for each key', nodes: [{notes: ['rate 5 in 1 s for bank']}]},
		{nodes: [{notes: ['debounce 2 s', 'at most 1 min']}, {notes: ['batch of 50 or 500 ms']}]},
	]);
});

test('a plan shows rates and a varying delay', async t => {
	const {bus, get} = await inspected(t);
	bus.work('call', [
		step('own', {rate: {key: tenant => tenant, intervalCap: 5, interval: 1000}}),
		step('shared', {rate: {key: 'vendor', intervalCap: 9, interval: 60_000}}),
		repeat('poll', step('ask'), {until: () => true, delay: () => 1}),
	]);
	t.deepEqual(drawn(await get('/plan', {event: 'call'})), [
		'Work',
		'  own | rate 5 in 1 s',
		'  shared | rate 9 in 1 min for vendor',
		'  poll | repeat | varying delay',
		'    each round',
		'      ask',
	]);
});
