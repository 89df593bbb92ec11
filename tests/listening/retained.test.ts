import test from 'ava';
import {flush, gate, setup} from '../helpers/index.js';

function replayed(bus) {
	const heard = [];
	bus.listen('theme', data => heard.push(data), {replay: true});
	return heard;
}

const delays = {
	'a handler': (bus, slow) =>
		bus.on('theme', async (data, event, next) => (data === 'older' && (await slow)) || next()),
	'a limit'(bus, slow) {
		bus.limit('theme', {key: data => data === 'newer'});
		bus.listen('theme', data => data === 'first' && slow);
		bus.emit('theme', 'first');
	},
};

for (const [name, delay] of Object.entries(delays)) {
	test(`the latest emitted wins when ${name} holds up an older run`, async t => {
		const {bus, calls} = setup({retain: ['theme']});
		const slow = gate();
		delay(bus, slow.promise);
		const early = replayed(bus);
		bus.listen('theme', data => calls.push(data));
		early.length = 0;
		bus.emit('theme', 'older');
		bus.emit('theme', 'newer');
		await flush();
		const meanwhile = replayed(bus);
		slow.open();
		await bus.drain();
		t.deepEqual([early, meanwhile, replayed(bus), calls], [['newer'], ['newer'], ['newer'], ['newer', 'older']]);
	});
}

test('the latest emitted wins when a handler or a listener emits again', t => {
	for (const method of ['on', 'listen']) {
		const {bus} = setup({retain: ['theme']});
		bus[method]('theme', (data, event, next) => {
			void (data === 1 && bus.emit('theme', 2));
			return method === 'on' && next();
		});
		const early = replayed(bus);
		bus.emit('theme', 1);
		t.deepEqual([early, replayed(bus)], [[2], [2]]);
	}
});

test('an older run is retained if the later one is vetoed', async t => {
	const {bus} = setup({retain: ['theme']});
	bus.on('theme', (data, event, next) => data === 'vetoed' || flush().then(next));
	bus.emit('theme', 'older');
	bus.emit('theme', 'vetoed');
	await bus.drain();
	t.deepEqual(replayed(bus), ['older']);
});

test('a run under way does not undo clear()', async t => {
	const {bus} = setup({retain: ['theme']});
	bus.on('theme', (data, event, next) => flush().then(next));
	bus.emit('theme', 'secret');
	bus.clear();
	await bus.drain();
	const heard = replayed(bus);
	bus.emit('theme', 'fresh');
	t.deepEqual([heard, replayed(bus)], [['fresh'], ['fresh']]);
});
