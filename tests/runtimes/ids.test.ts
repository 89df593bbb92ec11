import {execFile} from 'node:child_process';
import {promisify} from 'node:util';
import test from 'ava';
import {rejection, setup, throwing} from '../helpers/index.js';

const withoutCrypto = `
import {ChainEventEmitter} from 'chainbus';
crypto.getRandomValues = () => { throw new Error('refused'); };
const bus = new ChainEventEmitter();
bus.subscribe('start', {name: 'note', func: (input, {runId}) => console.log(runId)});
bus.on('fail', () => { throw new Error('its own'); });
await bus.emitAsync('start');
await bus.drain();
await bus.emitAsync('fail').catch(error => console.log(error.message));`;

async function run(program: string): Promise<string[]> {
	const {stdout} = await promisify(execFile)(process.execPath, ['--import=tsx', '--input-type=module', '-e', program]);
	return stdout.trim().split('\n');
}

test('where getRandomValues throws, emits settle, and ids still differ between processes', async t => {
	const [[firstId, message], [secondId]] = await Promise.all([run(withoutCrypto), run(withoutCrypto)]);
	t.regex(firstId, /^\w{21}-\w+$/);
	t.not(firstId, secondId);
	t.is(message, 'its own');
});

test('a failure subscriber that cannot be started is logged, and the emit still rejects', async t => {
	const {bus, errors} = setup();
	const declined = new Error('declined');
	let state;
	bus.on('order', (data, event, next, run) => {
		({state} = run);
		return next();
	});
	bus.work('order', {
		name: 'charge',
		func() {
			// A subscriber starts with a copy of the state.
			Object.defineProperty(state, 'user', {enumerable: true, get: throwing(new Error('unreadable'))});
			throw declined;
		},
	});
	bus.subscribe('order', {name: 'alert', func: () => t.fail()}, {on: 'failure'});

	t.is(await rejection(bus.emitAsync('order')), declined);
	await bus.drain();
	t.is(errors.length, 1);
	t.regex(errors[0].message, /subscriber "alert" of event "order" could not be started: unreadable/);
});
