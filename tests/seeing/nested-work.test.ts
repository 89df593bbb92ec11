import assert from 'node:assert/strict';
import test from 'ava';
import {branch, forEach, repeat} from 'chainbus';
import {instrument} from 'chainbus/otel';
import {explore, record} from 'chainbus/testing';
import {setup} from '../helpers/index.js';
import {sdk} from './sdk.js';

function nested() {
	const {bus} = setup();
	const rounds = repeat('again', {name: 'count', func: n => n + 1}, {until: n => n >= 2, delay: 1, max: 5});
	const each = forEach('each', list => list, rounds, {concurrency: 1});
	bus.work(
		'e',
		branch('pick', () => 'many', {many: each, one: {name: 'single', func() {}}}),
	);
	bus.subscribe('e', {name: 'alert', func() {}}, {on: 'failure'});
	return bus;
}

test('explain shows branches, loops and failure subscribers', t => {
	const explanation = nested().explain('e');
	t.is(
		String(explanation),
		`e
├─ Work
│  └─ pick (branch)
│     ├─ if many
│     │  └─ each (forEach)
│     │     └─ each item
│     │        └─ again (repeat, delay 1 ms)
│     │           └─ each round
│     │              └─ count
│     └─ if one
│        └─ single
└─ subscribers
   └─ alert (on failure)
      └─ alert`,
	);
	t.deepEqual(explanation.toMermaid().match(/n\d \S+\|.*/g), [
		'n1 -->|"if many"| n2',
		'n2 -->|"each item"| n3',
		'n3 -->|"each round"| n4',
		'n4 -.->|again| n3',
		'n1 -->|"if one"| n5',
		'n0 -.->|on failure| n6',
	]);
});

test('a recording has the steps of each item and round', async t => {
	const bus = nested();
	const recording = record(bus);
	await bus.emitAsync('e', [0, 1]);
	t.is(
		String(recording),
		`run e: completed
└─ work
   └─ step pick
      └─ step each
         ├─ step again
         │  ├─ step count
         │  ├─ step again
         │  └─ step count
         └─ step again
            └─ step count`,
	);
});

test('the spans of nested steps are children of the steps that hold them', async t => {
	const [bus, {providers, paths}] = [nested(), sdk()];
	instrument(bus, providers);
	await bus.emitAsync('e', [0]);
	const within = 'run e > work e > step pick > step each > step again > ';
	t.deepEqual(
		paths().filter(path => path.startsWith(within)),
		['sleep again', 'step count', 'step count'].map(name => within + name),
	);
});

/** Holds two items, each in a round of a loop inside a branch. */
const holding =
	({hasUndo, usesKey}) =>
	() => {
		const holds = new Map();
		let calls = 0;
		const hold = {
			name: 'hold',
			func(item, {key}) {
				const id = usesKey ? key : ++calls;
				holds.set(id, item);
				return id;
			},
			undo: hasUndo ? id => holds.delete(id) : undefined,
		};
		const each = forEach('each', list => list, repeat('once', hold, {until: () => true}));
		return {
			work: branch('pick', () => true, {true: each}),
			input: ['a', 'b'],
			check: ({status}) => assert.deepEqual([...holds.values()], status === 'completed' ? ['a', 'b'] : []),
		};
	};

test('explore passes nested Work that is sound', async t => {
	const {scenarios} = await explore(holding({hasUndo: true, usesKey: true}), {faults: 2});
	t.true(scenarios > 10);
});

test('explore finds a missing undo inside nested Work', async t => {
	const {replay} = await t.throwsAsync(explore(holding({hasUndo: false, usesKey: true})));
	t.regex(replay, /^(fail|abort)@0\.b0\.0\.b1/);
});

test('explore finds a step inside nested Work that a crash does twice, and replays that', async t => {
	const setUp = holding({hasUndo: true, usesKey: false});
	const {replay} = await t.throwsAsync(explore(setUp));
	t.is(replay, 'crash@0.b0.0.b0.0.b0.0');
	await t.throwsAsync(explore(setUp, {replay}), {message: /crashes after step "hold"/});
});
