import {gate} from '../helpers/index.js';
import {day, onEveryStore, statusIs, until} from './harness/index.js';

const hour = 3_600_000;
const hourly = {id: 's', cron: '0 * * * *'};
const idAt = time => `s/2040-01-01T${time}:00.000Z`;

/** At half past midnight on 1 January 2040. The Work of `e` is `func`, and `ran` has what that was called with. */
async function scheduled(start, {func = () => {}, key, ...options} = {}) {
	const ran = [];
	const define = (bus, variant) => {
		const step = {
			name: 'run',
			func(data) {
				ran.push(data);
				return func(data);
			},
		};
		if (variant !== 'without Work') {
			bus.work('e', step, {key});
		}

		bus.work('hold key', {name: 'hold', func}, {key: () => 'k'});
		bus.work('ping', {name: 'ping', func() {}});
	};

	const site = await start(define, {hasClock: true, ...options});
	await site.setTo('2040-01-01T00:30Z');
	const nextAt = async () => (await site.executor.schedules())[0].next;
	return {
		...site,
		ran,
		nextAt,
		ids: async () => (await site.executor.jobs({event: 'e'})).jobs.map(({id}) => id).sort(),
		/** Moves the clock to the following tick, and waits until a worker has handed that in. */
		async tick() {
			const time = await nextAt();
			await site.setTo(time);
			await until(async () => (await nextAt()) > time);

			// A tick goes before any job, so a worker with one free slot has finished with it once it has run a later job.
			await site.bus.emitAsync('ping');
		},
	};
}

onEveryStore('only one tick waits behind a key that is stuck', async (t, start) => {
	const stuck = gate();
	const site = await scheduled(start, {func: () => stuck.promise, key: () => 'k', concurrency: 2});
	await site.executor.schedule('e', hourly);
	for (let count = 0; count < 6; count++) {
		await site.tick();
	}

	t.deepEqual(await site.ids(), [idAt('01:00'), idAt('02:00')]);
	stuck.open();
	await site.idle();
	await site.tick();
	await statusIs(site.executor, 'e', idAt('07:00'), 'completed');
	t.is(site.ran.length, 3);
});

onEveryStore('a schedule that is replaced, or ended and set again, adds no second waiting tick', async (t, start) => {
	const stuck = gate();
	const site = await scheduled(start, {func: () => stuck.promise, key: () => 'k', concurrency: 2});
	await site.bus.enqueue('hold key');
	await site.executor.schedule('e', hourly);
	await site.tick();
	await site.executor.schedule('e', {id: 's', cron: '15 * * * *'});
	await site.tick();
	await site.executor.unschedule('e', 's');
	await site.executor.schedule('e', hourly);
	await site.tick();
	t.deepEqual(await site.ids(), [idAt('01:00')]);
});

onEveryStore('a tick that was cancelled while it waited does not hold up the next', async (t, start) => {
	const site = await scheduled(start, {func: () => gate().promise, key: () => 'k', concurrency: 2});
	await site.bus.enqueue('hold key');
	await site.executor.schedule('e', hourly);
	await site.tick();
	await site.executor.cancel('e', idAt('01:00'));
	await site.tick();
	t.like(await site.executor.job('e', idAt('02:00')), {status: 'waiting'});
});

onEveryStore('ticks without a key overlap', async (t, start) => {
	// The locks have to outlast the hours by which the clock jumps.
	const site = await scheduled(start, {func: () => gate().promise, lockDuration: day});
	await site.executor.schedule('e', hourly);
	for (let count = 1; count <= 3; count++) {
		await site.tick();
		await until(() => site.ran.length === count);
	}

	t.is((await site.executor.jobs({status: 'running', event: 'e'})).jobs.length, 3);
});

for (const [what, change, following] of [
	['data', {data: 'new'}, '03:00'],
	['line', {data: 'new', cron: '45 * * * *'}, '02:45'],
]) {
	onEveryStore(`a tick that is due still runs when the schedule's ${what} changes`, async (t, start) => {
		const site = await scheduled(start, {isWorking: false});
		await site.executor.schedule('e', {...hourly, data: 'old'});
		await site.setTo('2040-01-01T02:30Z');
		await site.executor.schedule('e', {...hourly, ...change});
		t.like(await site.executor.schedules(), [{...change, next: new Date('2040-01-01T01:00Z')}]);
		await site.startWorking();
		await statusIs(site.executor, 'e', idAt('01:00'), 'completed');
		await site.tick();
		await statusIs(site.executor, 'e', idAt(following), 'completed');
		t.deepEqual(site.ran, ['old', 'new']);
	});
}

onEveryStore('a tick that is not due yet gets the new data', async (t, start) => {
	const site = await scheduled(start);
	await site.executor.schedule('e', {...hourly, data: 'old'});
	await site.executor.schedule('e', {...hourly, data: 'new'});
	await site.tick();
	await statusIs(site.executor, 'e', idAt('01:00'), 'completed');
	t.deepEqual(site.ran, ['new']);
});

for (const [title, oldKeep, newKeep, isSetAgain] of [
	['raised, and the schedule is set again', hour, day, true],
	['raised, and the schedule is not set again', hour, day, false],
	['raised to the default', 60_000, undefined, false],
]) {
	onEveryStore(`ticks drop no result early after \`keep\` is ${title}`, async (t, start) => {
		const site = await scheduled(start);
		const schedule = {id: 's', cron: newKeep === undefined ? '0 1 * * *' : '0 9 * * *', data: 'tick'};
		await site.producer({keep: oldKeep}).executor.schedule('e', schedule);
		const {bus, executor} = site.producer({keep: newKeep});
		if (isSetAgain) {
			await executor.schedule('e', schedule);
		}

		await bus.emitAsync('e', 'once', {id: 'a'});
		await site.setTo(await site.nextAt());
		await until(async () => (await executor.jobs({status: 'completed'})).jobs.some(({id}) => id.startsWith('s/')));
		await bus.emitAsync('e', 'once', {id: 'a'});
		t.deepEqual(site.ran, ['once', 'tick']);
	});
}

/** A schedule whose first tick has failed for its key, which works from then on. */
async function withFailedTick(start, options) {
	let isBroken = true;
	const key = () => {
		if (isBroken) {
			throw new RangeError('no key');
		}

		return 'k';
	};

	const site = await scheduled(start, {key, ...options});
	await site.executor.schedule('e', {...hourly, data: 'tick'});
	await site.tick();
	await statusIs(site.executor, 'e', idAt('01:00'), 'failed');
	isBroken = false;
	return site;
}

onEveryStore('a tick whose key throws is a failed job with that error, and is logged once', async (t, start) => {
	const {executor, errors, ran} = await withFailedTick(start);
	t.deepEqual((await executor.job('e', idAt('01:00'))).error, new RangeError('no key'));
	await until(() => errors.length > 0);
	t.deepEqual(
		errors.map(({error}) => error.message),
		['no key'],
	);
	t.deepEqual(ran, []);
});

onEveryStore('a tick whose key threw waits for its key when it is retried', async (t, start) => {
	const holder = gate();
	const {bus, executor, ran} = await withFailedTick(start, {func: () => holder.promise});
	await bus.enqueue('hold key');
	t.true(await executor.retry('e', idAt('01:00')));
	await until(async () => (await executor.job('e', idAt('01:00'))).waitsFor?.[0].kind === 'key');
	t.deepEqual(ran, []);
	holder.open();
	t.is(await executor.result('e', idAt('01:00')), 'tick');
	t.deepEqual(ran, ['tick']);
});

onEveryStore('a tick that no worker had the Work for waits for its key when it is retried', async (t, start) => {
	const site = await scheduled(start, {func: () => gate().promise, key: () => 'k', isWorking: false});
	const {bus, executor} = site;
	const {worker} = await site.worker({variant: 'without Work'});
	await executor.schedule('e', hourly);
	await site.setTo(await site.nextAt());
	await statusIs(executor, 'e', idAt('01:00'), 'failed');
	await worker.close();
	await site.worker();
	await bus.enqueue('hold key');
	await executor.retry('e', idAt('01:00'));
	await until(async () => (await executor.job('e', idAt('01:00'))).waitsFor?.[0].kind === 'key');
	t.deepEqual(site.ran, []);
});

onEveryStore('each time that the clocks skip ticks an hour later', async (t, start) => {
	const site = await scheduled(start);
	await site.setTo('2040-03-10T12:00Z');
	await site.executor.schedule('e', {id: 's', cron: '0,30 2 * * *', timezone: 'America/New_York'});
	const times = [];
	while (times.length < 3) {
		times.push((await site.nextAt()).toISOString().slice(5, 16));
		await site.tick();
	}

	t.deepEqual(times, ['03-11T07:00', '03-11T07:30', '03-12T06:00']);
});

onEveryStore('a zone that is an abbreviation gets a warning that names what it is read as', async (t, start) => {
	const {executor, warnings} = await scheduled(start, {isWorking: false});
	for (const [timezone, meaning] of [
		['BST', /"Asia\/Dhaka"/],
		['ist', /"Asia\/(Calcutta|Kolkata)"/],
		['CST', /"America\/Chicago"/],
	]) {
		await executor.schedule('e', {...hourly, timezone});
		t.regex(warnings.splice(0).join(), meaning);
	}
});

onEveryStore('an ordinary name of a zone gets no warning, also where it is an alias', async (t, start) => {
	const {executor, warnings} = await scheduled(start, {isWorking: false});
	for (const timezone of ['UTC', 'GMT', 'utc', 'Etc/GMT+5', 'Europe/London', 'Asia/Kolkata', 'US/Eastern', 'Egypt']) {
		await executor.schedule('e', {...hourly, timezone});
	}

	t.deepEqual(warnings, []);
});

onEveryStore('check() reports a schedule whose event has no Work', async (t, start) => {
	const {bus, executor, producer} = await scheduled(start, {isWorking: false});
	await executor.schedule('e', hourly);
	t.deepEqual(await executor.check(bus), []);
	const problems = await executor.check(producer({variant: 'without Work'}).bus);
	t.like(problems, [{event: 'e', id: 's', schedule: 's', status: 'delayed'}]);
	t.regex(problems[0].reason, /no Work for the event of this schedule/);
});

onEveryStore('check() reports a schedule for whose data the key throws', async (t, start) => {
	const {bus, executor} = await scheduled(start, {isWorking: false, key: data => data.customer.id});
	await executor.schedule('e', {...hourly, data: {}});
	const [{reason}] = await executor.check(bus);
	t.regex(reason, /ticks of this schedule would fail: TypeError/);
});
