import {receive} from 'chainbus';
import {onEveryStore, statusIs} from './harness/index.js';

const define = bus => {
	bus.work('waits', receive('go'));
	bus.work('fails', {name: 'fails', func: () => Promise.reject(new DOMException('Its own', 'AbortError'))});
};

for (const isWorking of [false, true]) {
	onEveryStore(`a job that was cancelled ${isWorking ? 'after' : 'before'} its start says so`, async (t, start) => {
		const {bus, executor, rest} = await start(define, {isWorking});
		await bus.enqueue('waits', 1, {id: 'x'});
		if (isWorking) {
			await rest('waits', 'x');
		}

		await bus.cancel('waits', 'x');
		await statusIs(executor, 'waits', 'x', 'failed');
		t.like(await executor.job('waits', 'x'), {cancelled: true});
		t.like(await executor.jobs(), {jobs: [{status: 'failed', cancelled: true}]});
	});
}

onEveryStore('a job that failed by itself is not `cancelled`', async (t, start) => {
	const {bus, executor} = await start(define);
	await t.throwsAsync(bus.emitAsync('fails', 1, {id: 'x'}));
	t.false('cancelled' in (await executor.job('fails', 'x')));
});

onEveryStore('a job that is retried is no longer `cancelled`', async (t, start) => {
	const {bus, executor} = await start(define, {isWorking: false});
	await bus.enqueue('waits', 1, {id: 'x'});
	await bus.cancel('waits', 'x');
	await executor.retry('waits', 'x');
	t.like(await executor.jobs(), {jobs: [{status: 'waiting', cancelled: undefined}]});
});
