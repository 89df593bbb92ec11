import {receive, sleep} from 'chainbus';
import {gate, rejection} from '../helpers/index.js';
import {day, onEveryExecutor, onEveryStore, statusIs, until} from './harness/index.js';

/**
`book` reserves and waits for the message `go`, `quick` only reserves, and each has a twin under one key.
A step or an undo whose effect is named in `held` ignores its signal, and goes on at `open(effect)`.
*/
function bookings(...held) {
	const effects = [];
	const gates = new Map(held.map(effect => [effect, gate()]));
	async function act(effect) {
		if (gates.has(effect)) {
			effects.push(`begin ${effect}`);
			await gates.get(effect).promise;
		}

		effects.push(effect);
	}

	const reserve = {
		name: 'reserve',
		func: input => act(`reserve ${input}`).then(() => input),
		undo: input => act(`release ${input}`),
	};
	const key = () => 'room';
	return {
		effects,
		open: effect => gates.get(effect).open(),
		reached: effect => until(() => effects.includes(effect)),
		define(bus) {
			bus.work('book', [reserve, receive('go')]);
			bus.work('keyed', [reserve, receive('go')], {key});
			bus.work('quick', reserve);
			bus.work('quick keyed', reserve, {key});
			bus.work('look', {name: 'look', func: input => act(`look ${input}`)});
			bus.work('nothing', {name: 'nothing', func() {}});
		},
	};
}

const id = 'A';

/** Gives a worker that has a free slot the chance to start whatever it may. */
async function settle(bus) {
	await bus.emitAsync('nothing');
	await bus.emitAsync('nothing');
}

async function abortWhen(bus, event, moment) {
	const controller = new AbortController();
	const outcome = bus.emitSettled(event, 'old', {id, signal: controller.signal});
	await moment;
	controller.abort();
	await outcome;
}

/** A site with a job that has reserved and sleeps, and no worker. */
async function withSleeperAndNoWorker(start, {define}, event = 'book') {
	const site = await start(define, {isWorking: false});
	const {worker} = await site.worker();
	await site.bus.enqueue(event, 'old', {id});
	await site.rest(event, id);
	await worker.close();
	return site;
}

for (const event of ['book', 'keyed']) {
	for (const awaits of [false, true]) {
		const how = awaits ? 'awaits' : 'enqueues';
		onEveryExecutor(
			`at concurrency 1 a step cancels sleeping Work and ${how} its id again (${event})`,
			async (t, start) => {
				const effects = [];
				const {bus, rest} = await start(
					bus => {
						const reserve = {
							name: 'reserve',
							func: input => void effects.push(`reserve ${input}`),
							undo: () => effects.push('release'),
						};
						const nap = sleep('nap', input => (input === 'old' ? day : 0));
						bus.work(event, [reserve, nap], event === 'keyed' ? {key: () => 'room'} : {});
						bus.work('rebook', {
							name: 'rebook',
							async func(input, {emitAsync}) {
								await bus.cancel(event, id);
								await (awaits ? emitAsync(event, 'new', {id}) : bus.enqueue(event, 'new', {id}));
							},
						});
					},
					{concurrency: 1},
				);
				await bus.enqueue(event, 'old', {id});
				await rest(event, id);
				await bus.emitAsync('rebook');
				await until(() => effects.length === 3);
				t.deepEqual(effects, ['reserve old', 'release', 'reserve new']);
			},
		);
	}
}

onEveryStore(
	'the id of a cancelled job is accepted with no worker there, and runs after the undos',
	async (t, start) => {
		const shop = bookings('release old');
		const {bus, executor, worker} = await withSleeperAndNoWorker(start, shop);
		await bus.cancel('book', id);
		t.deepEqual(await bus.enqueue('book', 'new', {id}), {id});
		t.like(await executor.job('book', id), {status: 'waiting', steps: []});

		await worker();
		await shop.reached('begin release old');
		await settle(bus);
		shop.open('release old');
		await shop.reached('reserve new');
		t.deepEqual(shop.effects, ['reserve old', 'begin release old', 'release old', 'reserve new']);
	},
);

onEveryStore('a message and a wait for a reused id reach the new job', async (t, start) => {
	const {bus, executor, worker} = await withSleeperAndNoWorker(start, bookings());
	await bus.cancel('book', id);
	await bus.enqueue('book', 'new', {id});
	t.true(await bus.send('book', id, 'go', 'hello'));
	const result = executor.result('book', id);
	await worker();
	t.deepEqual(await result, {input: 'new', message: 'hello'});
});

onEveryStore('a second submission of a reused id joins the new job', async (t, start) => {
	const shop = bookings();
	const {bus, worker, rest, warnings} = await withSleeperAndNoWorker(start, shop);
	await Promise.all([bus.cancel('book', id), bus.enqueue('book', 'new', {id}), bus.enqueue('book', 'new', {id})]);
	await worker();
	await rest('book', id);
	t.deepEqual(shop.effects, ['reserve old', 'release old', 'reserve new']);
	t.deepEqual(warnings, []);
});

onEveryStore('an id that is cancelled and used again twice runs once more, after the first undos', async (t, start) => {
	const shop = bookings('release old');
	const {bus, worker} = await withSleeperAndNoWorker(start, shop);
	for (const input of ['second', 'third']) {
		t.true(await bus.cancel('book', id));
		await bus.enqueue('book', input, {id});
	}

	await worker();
	await settle(bus);
	shop.open('release old');
	await shop.reached('reserve third');
	t.deepEqual(shop.effects, ['reserve old', 'begin release old', 'release old', 'reserve third']);
});

onEveryStore('a cancelled job is listed beside the new one of its id until it is undone', async (t, start) => {
	const {bus, executor, worker, rest} = await withSleeperAndNoWorker(start, bookings());
	const statuses = async () => (await executor.jobs()).jobs.map(job => `${job.id} ${job.status}`);
	await bus.cancel('book', id);
	await bus.enqueue('book', 'new', {id});
	t.deepEqual(await statuses(), ['A waiting', 'A waiting']);
	await worker();
	await rest('book', id);
	t.deepEqual(await statuses(), ['A delayed']);
});

onEveryStore("a reused id takes its place in its key's order at once", async (t, start) => {
	const shop = bookings();
	const {bus, worker, idle} = await withSleeperAndNoWorker(start, shop, 'keyed');
	await bus.enqueue('quick keyed', 'before');
	await bus.cancel('keyed', id);
	await bus.enqueue('keyed', 'new', {id});
	await bus.enqueue('quick keyed', 'after');
	await bus.send('keyed', id, 'go');
	await worker();
	await idle();
	t.deepEqual(shop.effects, ['reserve old', 'release old', 'reserve before', 'reserve new', 'reserve after']);
});

onEveryStore('a reused id keeps its delay', async (t, start) => {
	const shop = bookings();
	const {bus, executor, worker} = await withSleeperAndNoWorker(start, shop);
	const until = new Date(Date.now() + day);
	await bus.cancel('book', id);
	await bus.enqueue('book', 'new', {id, delay: until});
	await worker();
	await statusIs(executor, 'book', id, 'delayed');
	t.like(await executor.job('book', id), {waitsFor: [{kind: 'delay', until}]});
});

for (const hasStarted of [false, true]) {
	const state = hasStarted ? 'has started' : 'has not started';
	onEveryStore(
		`the caller of a job that ${state} hears that it was cancelled, if its id is reused`,
		async (t, start) => {
			const {define} = bookings();
			const site = hasStarted ? await withSleeperAndNoWorker(start, {define}) : await start(define, {isWorking: false});
			const {executor} = site.producer();
			await site.bus.enqueue('book', 'old', {id});
			const outcome = rejection(executor.result('book', id));
			await executor.job('book', id);
			await Promise.all([site.bus.cancel('book', id), site.bus.enqueue('book', 'new', {id})]);
			t.like(await outcome, {name: 'AbortError', code: 'CANCELLED'});
		},
	);
}

for (const when of ['at once', 'when the job has failed']) {
	onEveryStore(`an id that is reused ${when} waits for a running step and its late undo`, async (t, start) => {
		const shop = bookings('reserve old');
		const {bus, executor} = await start(shop.define);
		await bus.enqueue('quick', 'old', {id});
		await shop.reached('begin reserve old');
		await bus.cancel('quick', id);
		if (when !== 'at once') {
			await statusIs(executor, 'quick', id, 'failed');
		}

		const result = bus.emitAsync('quick', 'new', {id});
		await until(async () => (await executor.jobs({status: 'running'})).jobs.length === 0);
		await settle(bus);
		shop.open('reserve old');
		t.is(await result, 'new');
		t.deepEqual(shop.effects, ['begin reserve old', 'reserve old', 'release old', 'reserve new']);
	});
}

onEveryStore("after a caller's abort, an id waits for a running step that has an undo", async (t, start) => {
	const shop = bookings('reserve old');
	const {bus, executor} = await start(shop.define);
	await abortWhen(bus, 'quick', shop.reached('begin reserve old'));
	await statusIs(executor, 'quick', id, 'failed');
	const result = bus.emitAsync('quick', 'new', {id});
	await settle(bus);
	shop.open('reserve old');
	await result;
	t.deepEqual(shop.effects, ['begin reserve old', 'reserve old', 'release old', 'reserve new']);
});

onEveryStore("after a caller's abort, a hung step without an undo holds up no second try", async (t, start) => {
	const shop = bookings('look old');
	const {bus, warnings} = await start(shop.define);
	await abortWhen(bus, 'look', shop.reached('begin look old'));
	await bus.emitAsync('look', 'new', {id});
	t.deepEqual(warnings, []);
});

onEveryStore('an undo that awaits a child with its own id does not wait for itself', async (t, start) => {
	const effects = [];
	const hold = {
		name: 'hold',
		func: (name, {complete}) => (name === 'refund' ? complete('refunded') : undefined),
		undo: async (name, {emitAsync}) => effects.push(await emitAsync('e', 'refund', {id})),
	};
	const {bus, rest, warnings} = await start(bus => bus.work('e', [hold, receive('go')]), {concurrency: 1});
	await bus.enqueue('e', 'old', {id});
	await rest('e', id);
	await bus.cancel('e', id);
	await until(() => effects.length > 0);
	t.deepEqual(effects, ['refunded']);
	t.deepEqual(warnings, []);
});

onEveryStore('a cancelled job that is retried waits for its running step', async (t, start) => {
	const shop = bookings('look old');
	const {bus, executor} = await start(shop.define);
	await bus.enqueue('look', 'old', {id});
	await shop.reached('begin look old');
	await bus.cancel('look', id);
	await statusIs(executor, 'look', id, 'failed');
	await executor.retry('look', id);
	await settle(bus);
	shop.open('look old');
	await executor.result('look', id);
	t.deepEqual(shop.effects, ['begin look old', 'look old', 'begin look old', 'look old']);
});

onEveryStore('an id that its last caller gave up is reused in the same tick', async (t, start) => {
	const shop = bookings();
	const {bus, executor, rest} = await start(shop.define);
	const controller = new AbortController();
	const work = bus.getWork('book');
	const aborted = rejection(executor.submit(work, 'old', {event: 'book', id, signal: controller.signal}));
	await rest('book', id);
	controller.abort();
	await Promise.all([executor.enqueue(work, 'new', {event: 'book', id}), aborted]);
	await shop.reached('reserve new');
	t.deepEqual(shop.effects, ['reserve old', 'release old', 'reserve new']);
});

for (const [what, event, held] of [
	['a step', 'book', 'reserve old'],
	['an undo', 'book', 'release old'],
	['an undo that holds its key', 'keyed', 'release old'],
]) {
	onEveryStore(`a reused id starts after 30 seconds with a warning, if ${what} hangs`, async (t, start) => {
		const shop = bookings(held);
		const {bus, executor, pass, rest, warnings} = await start(shop.define, {hasClock: true});
		await bus.enqueue(event, 'old', {id});
		await (held === 'reserve old' ? shop.reached('begin reserve old') : rest(event, id));
		await bus.cancel(event, id);
		await shop.reached(`begin ${held}`);
		await bus.enqueue(event, 'new', {id});
		await pass(20_000);
		await settle(bus);
		t.false(shop.effects.includes('reserve new'));

		await pass(10_000);
		await rest(event, id);
		await until(() => warnings.length > 0);
		t.regex(warnings.join(), /job "A" of event "\w+" has waited 30 seconds/);

		shop.open(held);
		await shop.reached('release old');
		await until(async () => (await executor.jobs({event})).jobs.length === 1);
		await bus.send(event, id, 'go', 'done');
		t.deepEqual(await executor.result(event, id), {input: 'new', message: 'done'});
	});
}

onEveryStore('the 30 seconds do not run while the cancelled job has no worker', async (t, start) => {
	const shop = bookings('release old');
	const startWithClock = (define, options) => start(define, {...options, hasClock: true});
	const {bus, worker, pass, warnings} = await withSleeperAndNoWorker(startWithClock, shop);
	await bus.cancel('book', id);
	await bus.enqueue('book', 'new', {id});
	await pass(60_000);
	await worker();
	await settle(bus);
	shop.open('release old');
	await shop.reached('reserve new');
	t.deepEqual(shop.effects, ['reserve old', 'begin release old', 'release old', 'reserve new']);
	t.deepEqual(warnings, []);
});

onEveryStore(
	'an undo of a job whose id was reused can await a child of its key, at concurrency 1',
	async (t, start) => {
		const effects = [];
		const key = () => 'room';
		const {bus, rest} = await start(
			bus => {
				const undo = (input, {emitAsync}) => emitAsync('tidy');
				bus.work('book', [{name: 'reserve', func: input => void effects.push(input), undo}, receive('go')], {key});
				bus.work('tidy', {name: 'tidy', func: () => void effects.push('tidy')}, {key});
			},
			{concurrency: 1},
		);
		await bus.enqueue('book', 'old', {id});
		await rest('book', id);
		await Promise.all([bus.cancel('book', id), bus.enqueue('book', 'new', {id})]);
		await rest('book', id);
		t.deepEqual(effects, ['old', 'tidy', 'new']);
	},
);

onEveryStore('a key stays taken until the child of a job whose id was reused is undone', async (t, start) => {
	const shop = bookings('release child');
	const {bus, rest} = await start(bus => {
		shop.define(bus);
		const func = (input, {emitAsync}) => emitAsync('keyed', input, {id: input});
		bus.work('parent', {name: 'parent', func}, {key: () => 'room'});
	});
	await bus.enqueue('parent', 'child', {id});
	await rest('keyed', 'child');
	await Promise.all([bus.cancel('parent', id), bus.enqueue('parent', 'next', {id})]);
	await shop.reached('begin release child');
	await settle(bus);
	shop.open('release child');
	await shop.reached('reserve next');
	t.deepEqual(shop.effects, ['reserve child', 'begin release child', 'release child', 'reserve next']);
});

const killable = new URL('reused-ids-work.ts', import.meta.url);

onEveryStore('a reused id waits for the undos that a killed worker has left', async (t, start) => {
	const {bus, spawnWorker, rest, logged, lines, open} = await start(killable, {isWorking: false});
	const first = await spawnWorker();
	await bus.enqueue('book', 'old', {id});
	await rest('book', id);
	await bus.cancel('book', id);
	await logged('begin release old');
	await bus.enqueue('book', 'new', {id});
	await first.kill();
	open('release');
	await spawnWorker();
	await logged('reserve new');
	t.deepEqual(lines(), ['reserve old', 'begin release old', 'begin release old', 'release old', 'reserve new']);
});

onEveryStore('a reused id does not wait for a step whose worker was killed', async (t, start) => {
	const {bus, executor, spawnWorker, logged} = await start(killable, {isWorking: false});
	const first = await spawnWorker();
	await bus.enqueue('hang', true, {id});
	await logged('hang');
	await bus.cancel('hang', id);
	await statusIs(executor, 'hang', id, 'failed');
	await bus.enqueue('hang', false, {id});
	await first.kill();
	await spawnWorker();
	t.is(await executor.result('hang', id, {timeout: 20_000}), 'done');
});
