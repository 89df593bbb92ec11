import {onEveryStore, until} from './harness/index.js';

const work = new URL('sleeping-children-work.ts', import.meta.url);

onEveryStore('parents that await sleeping children and have lost two workers let other jobs run', async (t, start) => {
	const {bus, spawnWorker, worker, lines, clearLog, rest} = await start(work, {isWorking: false});
	const ids = ['a', 'b'];
	const results = Promise.all(ids.map(id => bus.emitAsync('parent', id)));
	const bothWait = () => until(() => lines().length === ids.length).then(clearLog);
	for (let deaths = 0; deaths < 2; deaths++) {
		const process = await spawnWorker();
		await bothWait();
		await Promise.all(ids.map(id => rest('child', id)));
		await process.kill();
	}

	await worker({lockDuration: 1000, stalledInterval: 200});
	await bothWait();
	t.is(await bus.emitAsync('echo', 'not held up'), 'not held up');
	await Promise.all(ids.map(id => bus.send('child', id, 'wake', 0)));
	t.deepEqual(await results, ['woken', 'woken']);
});

onEveryStore('a worker warns once of parents that hold a slot while their child sleeps', async (t, start) => {
	const {bus, warnings, rest} = await start(work);
	const ids = ['a', 'b'];
	const results = Promise.all(ids.map(id => bus.emitAsync('parent', id)));
	await Promise.all(ids.map(id => rest('child', id)));
	await until(() => warnings.length > 0);
	await Promise.all(ids.map(id => bus.send('child', id, 'wake', 0)));
	await results;
	t.regex(warnings.join('\n'), /^[^\n]*event "parent" awaits a sleeping child of event "child".*holds a slot[^\n]*$/);
});

onEveryStore('a child that sleeps on another queue is warned of too', async (t, start) => {
	const {bus, worker, warnings} = await start(work, {isWorking: false});
	await worker({executorOptions: {queue: 'other'}});
	await worker({queue: 'other'});
	await bus.enqueue('parent', 'a');
	await until(() => warnings.length > 0);
	t.regex(warnings[0], /sleeping child of event "child"/);
});
