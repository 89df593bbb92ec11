import {ChainEventEmitter} from 'chainbus';
import {onEveryStore, processWork, shop, withoutWorkers} from './harness/index.js';
import {services} from './harness/services.js';

onEveryStore('a worker that does not know the event fails the job clearly', async (t, start) => {
	const {bus, worker} = await start(processWork, {isWorking: false});
	await worker({variant: 'ignorant'});
	await t.throwsAsync(bus.emitAsync('echo', 1), {message: /no Work for event "echo"/});
});

onEveryStore(
	'an old worker hands the jobs of a new event to a new one, and fails them once that has gone',
	async (t, start) => {
		const {define} = shop();
		const {bus, worker} = await start((bus, variant) => variant ?? define(bus), withoutWorkers);
		const old = await worker({variant: 'old', concurrency: 10});
		const recent = await worker();
		const numbers = [...Array.from({length: 20}).keys()];
		t.deepEqual(await Promise.all(numbers.map(number => bus.emitAsync('echo', number))), numbers);
		t.deepEqual(old.errors, []);
		await recent.worker.close();
		await t.throwsAsync(bus.emitAsync('echo', 1), {message: /no Work for event "echo", and no other has/});
	},
);

onEveryStore(
	'a job is handed to a worker that has its subscriber, and check names one that a bus lacks',
	async (t, start) => {
		const {define, got} = services();
		const {bus, executor, worker, entry, address} = await start(define, withoutWorkers);
		await bus.emitAsync('user:login', {email: 'a'}, {id: 'A'});
		t.like(await executor.check(new ChainEventEmitter()), [
			{id: 'audit/A', reason: 'The bus has no subscriber of its name'},
		]);

		const bare = await entry.startWorker(new ChainEventEmitter(), address);
		t.teardown(() => bare.close());
		await worker();
		await got(1);
	},
);
