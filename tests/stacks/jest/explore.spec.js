const assert = require('node:assert/strict');
const {ChainEventEmitter, sleep} = require('chainbus');
const {explore, record} = require('chainbus/testing');

const checkout = usesKey => () => {
	const charges = new Map();
	return {
		work: [
			{
				name: 'charge',
				func: (order, {key}) => void charges.set(usesKey ? key : Symbol('charge'), order),
				undo: (order, {key}) => charges.delete(key),
			},
			sleep('cool off', 86_400_000),
			{name: 'ship', func: order => order},
		],
		input: {total: 60, placed: new Date(0), items: ['tea']},
		check({status, result}) {
			expect(charges.size).toBe(status === 'completed' ? 1 : 0);
			expect(result?.placed.getTime() ?? 0).toBe(0);
		},
	};
};

afterEach(() => {
	jest.useRealTimers();
});

test.each(['real', 'fake'])('explore passes right Work and finds a bug, with %s timers', async timers => {
	void (timers === 'fake' && jest.useFakeTimers());
	expect((await explore(checkout(true), {faults: 2})).scenarios).toBeGreaterThan(10);
	await expect(explore(checkout(false))).rejects.toMatchObject({name: 'ScenarioError', replay: 'crash@0'});
});

test('data that has been stored comes back with the classes of the test', async () => {
	const input = {
		placed: new Date(0),
		items: [new Map([['tea', new Set([/green/])]])],
		bytes: Buffer.from('a'),
		sizes: new Float32Array(1),
		problem: new RangeError('late', {cause: {}}),
	};
	await explore(() => ({
		work: [
			{name: 'first', func() {}},
			{name: 'second', func() {}},
		],
		input,
		check({status, result}) {
			if (status === 'completed') {
				assert.deepEqual(result, input);
			}
		},
	}));
});

test('record sees a bus of the main entry', async () => {
	const bus = new ChainEventEmitter();
	const recording = record(bus);
	bus.work('order', {name: 'charge', func() {}});
	await bus.emitAsync('order');
	expect(String(recording)).toBe('run order: completed\n└─ work\n   └─ step charge');
});
