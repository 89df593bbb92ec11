import test from 'ava';
import {ChainEventEmitter, parallel} from 'chainbus';
import {attachProbe} from 'source/bus/probing/attach.js';

function observe() {
	const logged = [];
	const bus = new ChainEventEmitter({logger: {error: message => logged.push(message)}});
	const seen = [];
	const detach = attachProbe(bus, {
		begin(activity, parent) {
			const entry = {
				depth: parent ? parent.entry.depth + 1 : 0,
				title: `${activity.kind} ${activity.name}`,
				endings: [],
			};
			seen.push(entry);
			return {entry, end: ({status}) => entry.endings.push(status)};
		},
	});

	return {
		bus,
		logged,
		detach,
		lines: () => seen.map(({depth, title, endings}) => `${' '.repeat(depth)}${title}: ${endings.join()}`),
	};
}

const fail = () => {
	throw new Error('no');
};

test('a tool sees each function, attempt and undo of a run begin and end once', async t => {
	const {bus, lines} = observe();
	bus.before('a', () => {}, {id: 'check'});
	bus.on('a', async (data, event, next) => next(), {id: 'wrap'});
	bus.on('a', fail, {id: 'never', when: () => false});
	bus.listen('a', async () => {}, {id: 'hear'});
	bus.after('a', () => {}, {id: 'audit'});
	bus.listen('b', () => {}, {id: 'child'});
	bus.work('a', [
		{
			name: 'one',
			func: async () => {
				await null;
				await bus.emitAsync('b');
			},
			undo() {},
		},
		parallel('both', [{name: 'two', func: fail, retry: 1}]),
	]);

	await bus.emitSettled('a');
	t.deepEqual(lines(), [
		'run a: failed',
		' before hook check: completed',
		' handler wrap: completed',
		' listener hear: completed',
		' work a: failed',
		'  attempt one: completed',
		'   run b: completed',
		'    listener child: completed',
		'  attempt both: failed',
		'   attempt two: failed',
		'   attempt two: failed',
		'  undo one: completed',
		' after hook audit: completed',
	]);
});

test('a tool that throws is logged, and harms no run', async t => {
	const {bus, logged} = observe();
	attachProbe(bus, {begin: fail});
	attachProbe(bus, {begin: () => ({end: fail})});
	bus.on('a', () => 1);
	t.is(await bus.emitAsync('a'), 1);
	t.deepEqual(
		logged,
		Array.from({length: 4}, () => 'chainbus: a tool that observes the bus failed: no'),
	);
});

test('a detached tool sees nothing new, and the end of what it saw begin', async t => {
	const {bus, lines, detach} = observe();
	bus.on('a', async () => null, {id: 'slow'});
	const pending = bus.emitAsync('a');
	detach();
	await Promise.all([pending, bus.emitAsync('a')]);
	t.deepEqual(lines(), ['run a: stopped', ' handler slow: stopped']);
});
