import {setImmediate as nextTurn, setTimeout as pause} from 'node:timers/promises';
import {receive} from 'chainbus';
import {rejection} from '../helpers/index.js';
import {test, until} from './harness.js';
import {local, statusIs} from './local.js';

const numbersUpTo = length => Array.from({length}, (_, index) => index);
const twelve = numbersUpTo(12);

function recorder() {
	const seen = [];
	const key = () => 'one';
	const note = read => ({name: 'note', func: input => void seen.push(read(input))});
	return {
		seen,
		define(bus, variant) {
			const noteData = note(({data}) => data);
			if (variant === 'other service') {
				bus.subscribe('exposed', noteData);
				return;
			}

			const noteInput = note(input => input);
			bus.work('keyed', noteInput, {key});
			bus.work('plain', noteInput);
			bus.work(
				'mailbox',
				twelve.flatMap(() => [receive('number'), note(({message}) => message)]),
			);
			bus.subscribe('told', noteData, {key});
			bus.expose('exposed', {key});
		},
	};
}

const writes = {
	'jobs of one key': (bus, number) => bus.enqueue('keyed', number),
	'jobs with ids': (bus, number) => bus.enqueue('keyed', number, {id: `n${number}`}),
	'jobs without a key': (bus, number) => bus.enqueue('plain', number),
	messages: (bus, number) => bus.send('mailbox', 'x', 'number', number),
	deliveries: (bus, number) => bus.emitAsync('told', number),
	'deliveries to another service': (bus, number) => bus.emitAsync('exposed', number),
};

const setting = (name, value) => ({
	begin: ({server}) => server.call('CONFIG', 'SET', name, value),
	end: ({server}) => server.call('CONFIG', 'SET', name, 0),
});
const troubles = {
	NOREPLICAS: setting('min-replicas-to-write', 1),
	OOM: setting('maxmemory', 1),
	'cut connections': {
		begin: ({proxy}) => proxy.silence(),
		end({proxy}) {
			proxy.cut();
			proxy.resume();
		},
	},
};

for (const [trouble, {begin, end}] of Object.entries(troubles)) {
	for (const [what, write] of Object.entries(writes)) {
		test(`${what} keep their order through ${trouble}`, async t => {
			const {define, seen} = recorder();
			const site = await local(t, define);
			const proxy = await site.proxy();
			const {bus} = site.producer({connection: proxy.connection, connectTimeout: 30_000});
			await site.worker({variant: 'other service', queue: 'other', from: ['test']});
			await bus.enqueue('mailbox', 0, {id: 'x'});

			// They are made at different times, so that each would be tried again at a time of its own.
			await begin({server: site.server, proxy});
			const written = [];
			for (const number of twelve) {
				written.push(write(bus, number));
				await pause(7);
				if (number === 8) {
					await end({server: site.server, proxy});
				}
			}

			await Promise.all(written);
			await site.worker();
			await until(() => seen.length === 12);
			t.deepEqual(seen, twelve);
		});
	}
}

test('a stream of jobs keeps its order while Redis refuses on and off, and forgets its scripts', async t => {
	const {define, seen} = recorder();
	const site = await local(t, define);
	const redis = site.client();
	const {bus} = site.producer({connectTimeout: 30_000});
	const written = [];
	for (const number of numbersUpTo(600)) {
		written.push(bus.enqueue('keyed', number));
		if (number % 20 === 0) {
			void redis.config('SET', 'min-replicas-to-write', (number / 20) % 2);
			if (number % 100 === 0) {
				void redis.script('FLUSH');
			}

			await pause(5);
		} else {
			await nextTurn();
		}
	}

	await redis.config('SET', 'min-replicas-to-write', 0);
	await Promise.all(written);
	await site.worker();
	await until(() => seen.length === 600);
	t.deepEqual(seen, numbersUpTo(600));
});

test('a job does not overtake one that Redis has turned away in the same batch', async t => {
	const {define, seen} = recorder();
	const site = await local(t, define);
	const {bus, executor} = site.producer();
	await bus.enqueue('mailbox', 0, {id: 'x'});

	// Redis now knows the script that sends, and no longer the one that adds.
	await site.server.call('SCRIPT', 'FLUSH');
	await executor.send('mailbox', 'x', 'number', 'first');
	const work = bus.getWork('mailbox');
	const [, wasSent] = await Promise.all([
		executor.enqueue(work, 0, {event: 'mailbox', id: 'y'}),
		executor.send('mailbox', 'y', 'number', 'second'),
	]);
	t.true(wasSent);
	await site.worker();
	await until(() => seen.length === 2);
});

test('all who wait behind a refused job are told of a long refusal together', async t => {
	const site = await local(t, recorder().define);
	const {bus} = site.producer({connectTimeout: 1000});
	await troubles.NOREPLICAS.begin(site);

	// One after the other they would take 100 seconds.
	const errors = await Promise.all(
		numbersUpTo(100).map(number => rejection(bus.enqueue('keyed', number, {timeout: 30_000}))),
	);
	t.deepEqual([...new Set(errors.map(({code}) => code))], ['NOREPLICAS']);
});

test('a job that is given up on during a refusal holds up none behind it', async t => {
	const {define, seen} = recorder();
	const site = await local(t, define);
	const {bus} = site.producer({connectTimeout: 30_000});
	await troubles.NOREPLICAS.begin(site);
	const outcomes = twelve.map(number =>
		bus.enqueue('keyed', number, number % 2 === 0 ? {timeout: 100} : {}).catch(() => {}),
	);
	await Promise.all(outcomes.filter((_, number) => number % 2 === 0));
	await troubles.NOREPLICAS.end(site);
	await Promise.all(outcomes);
	await site.worker();
	await until(() => seen.length === 6);
	t.deepEqual(seen, [1, 3, 5, 7, 9, 11]);
});

test('a job whose enqueue timed out on its way to Redis does not run', async t => {
	const {define, seen} = recorder();
	const site = await local(t, define);
	const proxy = await site.proxy();
	const {bus, executor, warnings} = site.producer({connection: proxy.connection});
	await bus.enqueue('plain', 'first');
	proxy.silence();
	await t.throwsAsync(executor.enqueue(bus.getWork('plain'), 'late', {event: 'plain', timeout: 50}), {
		name: 'TimeoutError',
	});
	proxy.resume();
	await site.worker();
	await bus.emitAsync('plain', 'last');
	t.deepEqual(seen, ['first', 'last']);
	t.deepEqual(warnings, []);
});

test('a job that has run although its enqueue got an error is warned of', async t => {
	const site = await local(t, recorder().define);
	const proxy = await site.proxy();
	const {bus, executor, warnings} = site.producer({connection: proxy.connection, connectTimeout: 30_000});
	await site.worker();
	const controller = new AbortController();
	const dropped = proxy.dropReply(/"event":"plain"/);
	const error = rejection(
		executor.enqueue(bus.getWork('plain'), 0, {event: 'plain', id: 'x', signal: controller.signal}),
	);
	await dropped;
	proxy.silence();
	await statusIs(site.producer().executor, 'plain', 'x', 'completed');
	controller.abort('enough');
	t.is(await error, 'enough');
	proxy.resume();
	await until(() => warnings.length > 0);
	t.regex(warnings[0], /job "x" of event "plain" got an error, but the job had been stored/);
});
