import {receive} from 'chainbus';
import {onEveryExecutor, onEveryStore, shop, statusIs, until} from './harness/index.js';

/** A step that tells its job's id, which `emit` does not. */
function charging() {
	const effects = [];
	const ids = [];
	const charge = {
		name: 'charge',
		func(input, {key}) {
			effects.push('charge');
			ids.push(key.split(':')[0]);
		},
		undo: () => effects.push('refund'),
	};
	return {charge, effects, ids};
}

onEveryExecutor('drain() does not wait for an emit whose Work sleeps', async (t, start) => {
	const {charge, effects} = charging();
	const {bus} = await start(bus => bus.work('order', [charge, receive('go')]));
	bus.emit('order', 1);
	await bus.drain();
	await until(() => effects.length > 0);
	t.deepEqual(effects, ['charge']);
});

onEveryExecutor('drain() waits for an emit whose Work cannot sleep', async (t, start) => {
	const {define, effects} = shop();
	const {bus} = await start(define);
	bus.emit('order', 1);
	await bus.drain();
	t.deepEqual(effects, ['reserve', 'charge', 'ship']);
});

onEveryStore('destroy() leaves the job of an emit, and aborts that of a waiting caller', async (t, start) => {
	const {charge, effects, ids} = charging();
	const {executor, producer, warnings} = await start(bus => bus.work('order', [charge, receive('go')]));
	const {bus} = producer();
	bus.emit('order', 1);
	await bus.drain();
	await until(() => ids.length === 1);
	const awaited = bus.emitSettled('order', 1, {id: 'awaited'});
	await statusIs(executor, 'order', 'awaited', 'delayed');
	bus.destroy();

	t.is((await awaited).status, 'aborted');
	await statusIs(executor, 'order', 'awaited', 'failed');
	t.true(await executor.send('order', ids[0], 'go', 'done'));
	t.like(await executor.result('order', ids[0]), {message: 'done'});
	t.deepEqual(effects, ['charge', 'charge', 'refund']);
	t.deepEqual(warnings, []);
});

onEveryStore('destroy() warns of the job of an emit that is not stored yet', async (t, start) => {
	const {bus, warnings} = await start(shop().define);
	bus.emit('order', 1);
	bus.destroy();
	t.regex(warnings.join('\n'), /^.*destroy\(\) dropped the job ".+" of event "order".*$/);
});

onEveryStore('a last output that cannot travel does not undo the job of an emit', async (t, start) => {
	const {charge, effects, ids} = charging();
	const save = {name: 'save', func: () => new Response('ok')};
	const {bus, executor, warnings} = await start(bus => bus.work('order', [charge, save]));
	bus.emit('order', 1);
	await bus.drain();
	t.is(await executor.result('order', ids[0]), '[an instance of Response]');
	t.deepEqual(effects, ['charge']);
	t.regex(warnings.join('\n'), /^.*cannot travel.*its subscribers get those.*$/);
});
