import {onEveryStore, processWork, until} from './harness/index.js';

const withoutKeys = lines => lines.filter(line => !line.startsWith('key '));

/** Runs an event until `line` is logged, and kills the worker there. */
async function interrupted(start, event, input, line = 'wait') {
	const context = await start(processWork, {isWorking: false});
	const first = await context.spawnWorker();
	const outcome = context.bus.emitSettled(event, input);
	await context.logged(line);
	await first.kill();
	const before = context.lines();
	context.clearLog();
	context.open('go');
	return {...context, outcome, before};
}

onEveryStore(
	'another worker resumes after the last finished step, with the same key, and runs unfinished tasks again',
	async (t, start) => {
		const {spawnWorker, outcome, lines, before} = await interrupted(start, 'rich', 'in');
		const second = await spawnWorker();
		t.like(await outcome, {result: 'in first down branch waited'});
		t.deepEqual(lines().sort(), [before.find(line => line.startsWith('key ')), 'slow task', 'wait']);
		await second.close();
	},
);

onEveryStore('undo covers the steps, tasks and branches that an earlier worker finished', async (t, start) => {
	const {spawnWorker, outcome, lines} = await interrupted(start, 'rich', 'bad');
	const second = await spawnWorker();
	t.like(await outcome, {error: {message: 'refused'}, source: 'wait'});
	t.deepEqual(
		lines().filter(line => line.startsWith('undo')),
		['undo bad first down branch', 'undo bad first down', 'undo bad first task', 'undo bad first'],
	);
	await second.close();
});

onEveryStore('a rollback that was interrupted goes on where it was, and runs no step', async (t, start) => {
	const {spawnWorker, outcome, lines} = await interrupted(start, 'slow undo', 'in', 'undoing second');
	const second = await spawnWorker();
	t.like(await outcome, {error: {name: 'RangeError'}, source: 'fails'});
	t.deepEqual(lines(), ['undoing second', 'undo in first']);
	await second.close();
});

for (const [event, variant, message] of [
	['simple', 'renamed', /step "first" had finished where the Work now has "other"/],
	['simple', 'without undo', /an undo that the Work no longer has/],
	['rich', 'without tasks', /step "task" had finished, and the Work no longer has it/],
	['rich', 'without fallback', /error Work that it no longer has/],
]) {
	onEveryStore(`Work that is now ${variant} fails the job without running anything`, async (t, start) => {
		const {spawnWorker, outcome, lines} = await interrupted(start, event, 'in');
		const second = await spawnWorker({variant});
		t.regex((await outcome).error.message, message);
		t.deepEqual(lines(), []);
		await second.close();
	});
}

onEveryStore('Work that changed only past the checkpoint resumes', async (t, start) => {
	const {spawnWorker, outcome} = await interrupted(start, 'simple', 'in');
	await spawnWorker({variant: 'extended'});
	t.like(await outcome, {result: 'in first waited last extra'});
});

onEveryStore('a worker that lost its job stops, and neither undoes nor overwrites anything', async (t, start) => {
	const {bus, executor, spawnWorker, lines, logged, open} = await start(processWork, {isWorking: false});
	const frozen = await spawnWorker();
	const result = bus.emitAsync('simple', 'in', {id: 'x'});
	await logged('wait');
	frozen.signal('SIGSTOP');
	await spawnWorker();
	open('go');
	await result;
	frozen.signal('SIGCONT');
	t.is(await frozen.close(), 0);
	t.deepEqual(
		withoutKeys(lines()).filter(line => line !== 'signal fired'),
		['first', 'wait', 'wait', 'last'],
	);
	t.is(await executor.result('simple', 'x'), 'in first waited last');
});

onEveryStore(
	'1,000 submissions survive workers being killed again and again, and no checkpointed step runs again',
	async (t, start) => {
		const {bus, spawnWorker, lines} = await start(processWork, {isWorking: false});
		let workers = [await spawnWorker(), await spawnWorker()];
		let finished = 0;
		const results = Promise.all(
			Array.from({length: 1000}, (_, id) => bus.emitAsync('count', {id, trail: ''}).finally(() => finished++)),
		);
		for (let kill = 1; kill <= 6; kill++) {
			await until(() => finished >= kill * 100);
			await workers[0].kill();
			workers = [workers[1], await spawnWorker()];
		}

		t.deepEqual(
			await results,
			Array.from({length: 1000}, (_, id) => ({id, trail: 'abc'})),
		);

		// A step starts only once the one before is checkpointed, so going back to an earlier step would be running a checkpointed one.
		const trails = Array.from({length: 1000}, () => '');
		for (const [id, name] of lines().map(line => line.split(' '))) {
			trails[id] += name;
		}

		t.deepEqual(
			trails.filter(trail => !/^a+b+c+$/.test(trail)),
			[],
		);
		t.true(
			trails.some(trail => /^a(bb|bcc)/.test(trail)),
			'some job was resumed from a checkpoint',
		);
	},
);
