import {day, until} from '../helpers/index.js';
import {onBoth} from './harness.js';

onBoth('an event of a transaction that rolls back is in no batch, and is not the last of a burst', async (t, start) => {
	const got = [];
	const {bus, inTransaction, startWorking} = await start(
		bus => {
			bus.subscribe(
				'e',
				{name: 'digest', func: events => got.push(events.map(({data}) => data).join())},
				{batch: {size: 2, wait: day}},
			);
			bus.subscribe('e', {name: 'index', func: ({data}) => got.push(data)}, {debounce: 0});
		},
		{isWorking: false},
	);
	await inTransaction(transaction => bus.emitAsync('e', 'a', {transaction}));
	await inTransaction(transaction => bus.emitAsync('e', 'dropped', {transaction}), 'rollback');
	await bus.emitAsync('e', 'b');
	await inTransaction(transaction => bus.emitAsync('e', 'dropped', {transaction}), 'rollback');
	await startWorking();
	await until(() => got.length === 2);
	t.deepEqual(got.sort(), ['a,b', 'b']);
});

onBoth('Work that was enqueued in a transaction has its perKey', async (t, start) => {
	let running = 0;
	const {bus, inTransaction, idle} = await start(bus =>
		bus.work('e', {name: 'meet', func: () => ++running && until(() => running === 2)}, {key: () => 1, perKey: 2}),
	);
	await inTransaction(transaction => Promise.all([1, 2].map(data => bus.enqueue('e', data, {transaction}))));
	await idle();
	t.is(running, 2);
});

onBoth('an event that is piped to a channel before its commit is warned of', async (t, start) => {
	const {bus, executor, inTransaction, warnings} = await start(bus => bus.subscribe('e', {name: 's', func() {}}));
	bus.pipe(await executor.channel('live'), 'e');
	await inTransaction(transaction => bus.emitAsync('e', 1, {transaction}), 'rollback');
	t.regex(warnings.join(), /goes out on channel "live" before its `transaction` has committed/);
});
