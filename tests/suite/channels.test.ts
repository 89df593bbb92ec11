import {setTimeout as pause} from 'node:timers/promises';
import {ChainEventEmitter} from 'chainbus';
import {gate, recordingLogger} from '../helpers/index.js';
import {inEveryRefusal, onEveryExecutor, onEveryServer, onEveryStore, until} from './harness/index.js';
import {numbersUpTo} from './harness/recorder.js';

/** A bus as another process would have it, which sends and hears `cache:*`. */
async function member(site, executorOptions = {}, name = 'live') {
	const executor = site.producer?.(executorOptions).executor ?? site.executor;
	const {logger, errors, warnings} = recordingLogger();
	const bus = new ChainEventEmitter({executor, logger});
	const own = {bus, executor, errors, warnings, heard: [], gaps: 0};
	own.channel = await executor.channel(name, {onGap: () => own.gaps++});
	bus.pipe(own.channel, 'cache:*');
	bus.from(own.channel, 'cache:*');
	bus.listen('*', data => void own.heard.push(data));
	own.hears = async count => {
		await until(() => own.heard.length >= count);
		await pause(50);
		return own.heard;
	};
	return own;
}

const emptySite = start => start(() => {}, {isWorking: false});

onEveryExecutor(
	"every other bus hears an event once and in its sender's order, and nothing echoes",
	async (t, start) => {
		const site = await emptySite(start);
		const [a, b, c] = [await member(site), await member(site), await member(site)];
		for (const number of numbersUpTo(2000)) {
			a.bus.emit('cache:clear', number);
		}

		t.deepEqual(
			[await b.hears(2000), await c.hears(2000), a.heard],
			Array.from({length: 3}, () => numbersUpTo(2000)),
		);
		t.deepEqual([a.gaps, b.gaps, c.gaps, ...a.errors, ...b.errors], [0, 0, 0]);
	},
);

onEveryExecutor(
	'a bus runs its own handlers on what it takes in, and takes only what it has asked for',
	async (t, start) => {
		const site = await emptySite(start);
		const [a, b, elsewhere] = [await member(site), await member(site), await member(site, {}, 'other')];
		a.bus.pipe(a.channel, 'secret');
		b.bus.on('cache:*', (data, event, next, run) => {
			run.data = `${event} ${data}`;
			return next();
		});
		b.bus.from(b.channel, ['cache:*', 'cache:drop']);
		a.bus.emit('secret', 1);
		a.bus.emit('cache:drop', 2);
		t.deepEqual([await b.hears(1), elsewhere.heard], [['cache:drop 2'], []]);
	},
);

onEveryExecutor('two buses that share one channel hear each other', async (t, start) => {
	const a = await member(await emptySite(start));
	const other = new ChainEventEmitter();
	other.namespace('remote').from(a.channel, '*');
	const heard = other.waitFor('remote:cache:clear');
	a.bus.emit('cache:clear', 7);
	t.deepEqual([await heard, await a.hears(1)], [7, [7]]);
});

onEveryExecutor('an event that comes by two channels arrives once', async (t, start) => {
	const site = await emptySite(start);
	const members = [await member(site), await member(site), await member(site)];
	for (const {bus, executor} of members) {
		const second = await executor.channel('second');
		bus.pipe(second);
		bus.from(second, '*');
	}

	members[0].bus.emit('cache:clear', 1);
	await members[2].hears(1);
	await pause(200);
	t.deepEqual(
		members.map(({heard}) => heard),
		[[1], [1], [1]],
	);
});

onEveryExecutor('nothing is kept for a process that comes later', async (t, start) => {
	const site = await emptySite(start);
	const [a, b] = [await member(site), await member(site)];
	a.bus.emit('cache:clear', 'early');
	await b.hears(1);
	const late = await member(site);
	a.bus.emit('cache:clear', 'late');
	t.deepEqual([await late.hears(1), late.gaps], [['late'], 0]);
});

onEveryExecutor(
	'a channel that is closed hears nothing and says so when it is sent to, and the others go on',
	async (t, start) => {
		const site = await emptySite(start);
		const [a, b, c] = [await member(site), await member(site), await member(site)];
		await b.channel.close();
		b.bus.emit('cache:clear', 'own');
		a.bus.emit('cache:clear', 1);
		t.deepEqual([await c.hears(1), b.heard], [[1], ['own']]);
		t.regex(b.errors[0].message, /channel was closed/);
		t.throws(() => b.bus.from(b.channel, 'x'), {message: /channel was closed/});
	},
);

onEveryExecutor('a bus that is destroyed or has unsubscribed hears no more', async (t, start) => {
	const site = await emptySite(start);
	const [a, b, c] = [await member(site), await member(site), await member(site)];
	b.bus.destroy();
	c.bus.from(c.channel, 'once', {times: 1});
	a.bus.pipe(a.channel, 'once');
	['once', 'once', 'cache:clear'].forEach((event, index) => a.bus.emit(event, index));
	t.deepEqual([await c.hears(2), b.heard], [[0, 2], []]);
});

onEveryExecutor('a bus whose handlers cannot keep up drops events, is told so, and recovers', async (t, start) => {
	const site = await emptySite(start);
	const [a, b] = [await member(site), await member(site)];
	const stuck = gate();
	let started = 0;
	b.bus.on('cache:slow', (data, event, next) => ++started && stuck.promise.then(() => next()));
	numbersUpTo(10_500).forEach(number => a.bus.emit('cache:slow', number));
	await until(() => b.gaps > 0);
	t.is(started, 10_000);
	stuck.open();
	await b.bus.drain();
	a.bus.emit('cache:clear', 'after');
	await until(() => b.heard.includes('after'));
});

onEveryExecutor('bad arguments of channel() are refused', async (t, start) => {
	const {executor, bus} = await emptySite(start);
	await t.throwsAsync(executor.channel(''), {message: /`name` to be a non-empty string/});
	await t.throwsAsync(executor.channel('live', {onGap: true}), {message: /`onGap` to be a function/});
	t.throws(() => bus.pipe(executor.channel('live').catch(() => {})), {message: /await/});
});

onEveryStore(
	'a channel carries what a job can, up to maxBytes, and logs the rest without failing its source',
	async (t, start) => {
		const site = await emptySite(start);
		const [a, b] = [await member(site, {maxBytes: 3_000_000}), await member(site)];
		const rich = {at: new Date(1), ids: new Set([1n]), text: 'a\0\uD800', bytes: Buffer.alloc(2_900_000, 7)};
		for (const data of [Buffer.alloc(3_000_001), {call() {}}, rich]) {
			await a.bus.emitAsync('cache:set', data);
		}

		const [got] = await b.hears(1);
		t.true(got.bytes.equals(rich.bytes));
		t.deepEqual({...got, bytes: 0}, {...rich, bytes: 0});
		t.regex(a.errors.map(({message}) => message).join('\n'), /^.*`maxBytes`.*\n.*`data.call`.*$/);
	},
);

onEveryStore(
	'an instance whose class the listener lacks is logged there, and later events arrive',
	async (t, start) => {
		class Money {}
		const site = await emptySite(start);
		const a = await member(site, {classes: {Money: {class: Money, encode: () => 1, decode: () => new Money()}}});
		const b = await member(site);
		a.bus.emit('cache:set', new Money());
		a.bus.emit('cache:set', 2);
		t.deepEqual(await b.hears(1), [2]);
		t.regex(b.errors[0].message, /channel "live".*"Money"/);
	},
);

onEveryStore('queues do not hear each other', async (t, start) => {
	const site = await emptySite(start);
	const [a, b, other] = [await member(site), await member(site), await member(site, {queue: 'other'})];
	a.bus.emit('cache:clear', 1);
	await b.hears(1);
	t.deepEqual(other.heard, []);
});

onEveryStore('closing an executor first sends what was piped', async (t, start) => {
	const site = await emptySite(start);
	const [a, b] = [await member(site), await member(site)];
	a.bus.emit('cache:clear', 'last');
	await a.executor.close();
	t.deepEqual(await b.hears(1), ['last']);
});

onEveryStore('an event that every process would queue jobs for is warned of', async (t, start) => {
	const site = await emptySite(start);
	const [a, b] = [await member(site), await member(site)];
	b.bus.subscribe('cache:clear', {name: 'log', func() {}});
	a.bus.emit('cache:clear', 1);
	await b.hears(1);
	t.regex(b.warnings.join(), /every process that hears it queues again/);
});

onEveryStore('a sender that outruns its store drops events, and its listeners are told', async (t, start) => {
	const site = await emptySite(start);
	const [a, b] = [await member(site), await member(site)];
	const large = Buffer.alloc(1_000_000);
	numbersUpTo(40).forEach(() => a.bus.emit('cache:set', large));
	await until(() => b.gaps > 0);
	t.regex(site.warnings.join(), /channel "live" drops events.*faster than/);
	t.true((await b.hears(0)).length < 40);
});

onEveryServer('a listener whose connection was cut is told of a gap once it hears again', async (t, start) => {
	const site = await emptySite(start);
	const link = await site.proxy();
	const [a, b] = [await member(site), await member(site, {connection: link.connection, connectTimeout: 300})];
	link.silence();
	a.bus.emit('cache:clear', 'missed');
	await pause(700);
	link.cut();
	link.resume();
	await until(() => b.gaps > 0);
	a.bus.emit('cache:clear', 'after');
	await until(() => b.heard.includes('after'));
	t.is(b.heard.at(-1), 'after');
});

onEveryServer(
	'what a sender drops during an outage is a gap for its listeners, with no further event',
	async (t, start) => {
		const site = await emptySite(start);
		const link = await site.proxy();
		const [a, b] = [await member(site, {connection: link.connection, connectTimeout: 200}), await member(site)];
		link.silence();
		a.bus.emit('cache:clear', 'missed');
		await until(() => site.warnings.some(warning => /drops events.*unreachable/.test(warning)));
		link.cut();
		link.resume();
		await until(() => b.gaps > 0);
		t.true(b.heard.length <= 1);
	},
);

onEveryServer('an event whose answer was lost arrives once', async (t, start) => {
	const site = await emptySite(start);
	const link = await site.proxy();
	const [a, b] = [await member(site, {connection: link.connection}), await member(site)];
	link.loseAnswer(/cache:lost/);
	a.bus.emit('cache:lost', 1);
	await pause(100);
	a.bus.emit('cache:clear', 2);
	t.deepEqual(await b.hears(2), [1, 2]);
});

onEveryServer('channel() rejects while its store is away, and works later', async (t, start) => {
	const site = await emptySite(start);
	const link = await site.proxy();
	const {executor} = site.producer({connection: link.connection, connectTimeout: 200});
	link.silence();
	await t.throwsAsync(executor.channel('live'), {message: /unreachable/});
	link.cut();
	link.resume();
	await until(() => executor.channel('live').catch(() => false));
});

inEveryRefusal('an event is sent when a short refusal has passed', async (t, start, refusal) => {
	const site = await emptySite(start);
	const [a, b] = [await member(site), await member(site)];
	const end = await site.refuse(refusal);
	a.bus.emit('cache:clear', 1);
	await pause(100);
	await end();
	t.deepEqual(await b.hears(1), [1]);
});
