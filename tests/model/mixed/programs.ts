// Random programs, as plain data. Times are milliseconds on a fake clock, and few enough that they often coincide.
import fc from 'fast-check';

/** A child run is always of a later event than its parent's, so that programs end and take their locks in one order. */
export const events = ['a', 'n:b', 'n:c'];

/** A timeout that no program reaches. A clock that gets there shows a timer that was left behind, or a deadlock. */
export const farOff = 1_000_000;

const oneOf = (...values) => fc.constantFrom(...values);
const oneIn = (count, arbitrary = fc.constant(true)) =>
	fc.oneof({weight: count - 1, arbitrary: fc.constant(undefined)}, {weight: 1, arbitrary});
const weighted = (...pairs) => fc.oneof(...pairs.map(([weight, arbitrary]) => ({weight, arbitrary})));
const record = fields => fc.record(fields, {noNullPrototype: true});
const typed = (type, fields) => record({type: fc.constant(type), ...fields});
const listOf = (arbitrary, maxLength, minLength = 0) => fc.array(arbitrary, {minLength, maxLength, size: 'max'});

const duration = oneOf(1, 5, 10, 20, 40);
const timeout = oneOf(5, 10, 20, farOff);
const index = fc.nat(15);
const bus = oneOf(0, 0, 0, 0, 1);
const event = oneOf(events[0], events[0], ...events);
const selector = oneOf(events[0], ...events, ...events, 'n:*', '*');
const signal = fc.nat(1);

/** Can happen between runs, and from inside them. */
const change = weighted(
	[5, typed('abort', {signal})],
	[4, typed('remove', {index})],
	[4, typed('register', {index})],
	[2, typed('switch', {bus, target: oneOf(...events, '.g')})],
	[1, typed('send', {index})],
	[2, typed('cancel', {index})],
	[1, typed('drain', {bus})],
	[1, typed('unlimit', {bus})],
	[1, typed('clear', {bus})],
	[1, typed('destroy', {bus})],
);

const wait = typed('wait', {duration, heedsSignal: oneIn(3)});
const ending = oneOf('return', 'return', 'return', 'return', 'throw');
const plainScript = record({actions: listOf(wait, 1), ending});
const action = weighted(
	[6, wait],
	[1, typed('yield')],
	[1, typed('assign')],
	[
		4,
		typed('child', {
			how: oneOf('awaited', 'awaited', 'two', 'ignored', 'emit'),
			skips: oneIn(3),
			hasOtherKey: oneIn(5),
			timeout: oneIn(4, timeout),
		}),
	],
	[1, typed('submit', {isAwaited: fc.boolean(), script: plainScript})],
	[2, typed('change', {change})],
);
const actions = weighted([2, fc.constant([])], [3, listOf(action, 2, 1)]);
const script = record({actions, ending});
const stoppingScript = record({actions, ending: weighted([6, ending], [1, oneOf('stop', 'answer')])});
const turnScript = record({
	actions,
	next: oneOf(
		'returned',
		'returned',
		'returned',
		'bare',
		'bare',
		'awaited',
		'awaited',
		'awaited',
		'caught',
		'error',
		'never',
	),
	afterNext: weighted([2, fc.constant([])], [1, actions]),
	ending: weighted([6, ending], [1, oneOf('stop', 'answer')]),
});

const plainStep = typed('step', {
	script,
	failsOnce: oneIn(4),
	retry: oneIn(3, oneOf(1, 2)),
	retryDelay: oneIn(2, duration),
	timeout: oneIn(3, timeout),
	undo: oneIn(2, plainScript),
	error: oneIn(5, script),
	task: oneIn(5, record({script, detached: fc.boolean(), retry: oneIn(2, fc.constant(1))})),
});
const simpleStep = weighted([8, plainStep], [2, typed('sleep', {duration})], [1, typed('receive', {duration})]);
const steps = listOf(weighted([8, simpleStep], [1, typed('parallel', {branches: listOf(simpleStep, 2, 2)})]), 3, 1);

const entry = (type, fields) =>
	typed(type, {bus, isLate: oneIn(8), group: oneIn(5, fc.constant('g')), signal: oneIn(10, signal), ...fields});
const hook = (type, fields) =>
	entry(type, {
		event: selector,
		priority: oneOf(0, 0, 0, 1, -1),
		times: oneIn(8, oneOf(1, 2)),
		timeout: oneIn(3, timeout),
		...fields,
	});
const anyEntry = weighted(
	[6, hook('on', {script: turnScript, guard: oneIn(6)})],
	[1, hook('callback', {duration, fails: oneIn(3)})],
	[5, hook('listen', {script: stoppingScript})],
	[1, hook('before', {script: stoppingScript})],
	[2, hook('onError', {script: turnScript})],
	[1, hook('after', {script: plainScript})],
	[1, entry('replay', {script: plainScript})],
	[5, entry('work', {event, steps, isKeyed: oneIn(3)})],
	[2, entry('subscribe', {event: selector, steps, isKeyed: oneIn(2)})],
	[2, entry('pipe', {event: selector})],
);

const limit = record({
	events: oneOf(
		[['*']],
		[['*']],
		[['a']],
		[['a'], ['n:*']],
		[['a', 'n:b']],
		events.map(name => [name]),
	),
	isKeyed: oneOf(true, true, false),
	concurrency: oneIn(2, oneOf(1, 2)),
	intervalCap: oneIn(8, oneOf(1, 2)),
	maxQueued: oneIn(5, oneOf(0, 2)),
	grace: oneIn(3, fc.constant(10)),
});
const setting = record({limit: oneIn(2, limit), concurrency: oneIn(4, oneOf(1, 2))});

const emit = typed('emit', {
	bus,
	event,
	method: oneOf('emit', 'emit', 'emitAsync', 'emitAsync', 'emitAsync', 'emitSettled', 'enqueue'),
	key: oneOf(0, 0, 1),
	id: oneOf(undefined, 'x', 'x', 'y'),
	options: oneIn(2, record({signal: oneIn(2, signal), timeout: oneIn(2, timeout), delay: oneIn(10, duration)})),
});

const mixed = record({
	retains: fc.constant(true),
	settings: fc.tuple(setting, setting),
	entries: listOf(anyEntry, 12, 2),
	timeline: listOf(record({pause: oneIn(2, duration), operation: weighted([2, emit], [1, change])}), 10, 2),
});

// A mix of everything seldom stays on the fast path for long. These do, until a handler does something that ends it.
const suddenChange = weighted(
	[4, typed('remove', {index})],
	[2, typed('register', {index})],
	[1, typed('destroy', {bus})],
	[1, change],
);
const suddenActions = weighted(
	[2, fc.constant([])],
	[1, listOf(weighted([3, typed('change', {change: suddenChange})], [1, typed('assign')], [1, action]), 2, 1)],
);
const suddenEnding = weighted([12, fc.constant('return')], [2, oneOf('throw', 'stop', 'answer')]);
const fastHook = (type, script) =>
	typed(type, {
		bus: fc.constant(0),
		event: oneOf('a', 'a', 'a', '*', 'n:b'),
		priority: oneOf(0, 0, 1),
		times: oneIn(10, fc.constant(2)),
		script,
	});
const fastScript = record({actions: suddenActions, ending: suddenEnding});
const fastTurn = record({
	actions: suddenActions,
	next: weighted([5, oneOf('returned', 'bare')], [1, oneOf('awaited', 'caught', 'error', 'never')]),
	afterNext: suddenActions,
	ending: suddenEnding,
});
const fastEmit = typed('emit', {
	bus: fc.constant(0),
	event: fc.constant('a'),
	method: oneOf('emit', 'emitAsync'),
	key: fc.constant(0),
	warmsUp: fc.constant(true),
});

const fast = record({
	retains: fc.boolean(),
	settings: fc.constant([{}, {}]),
	entries: listOf(
		weighted(
			[5, fastHook('on', fastTurn)],
			[4, fastHook('listen', fastScript)],
			[1, fastHook('before', fastScript)],
			[1, fastHook('onError', fastTurn)],
		),
		7,
		2,
	),
	timeline: listOf(record({pause: oneIn(2, duration), operation: weighted([4, fastEmit], [1, change])}), 4, 1),
});

export const programs = weighted([2, mixed], [1, fast]);
