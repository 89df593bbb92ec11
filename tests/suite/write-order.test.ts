import {setTimeout as pause} from 'node:timers/promises';
import {rejection} from '../helpers/index.js';
import {inEveryRefusal, onEveryServer, statusIs, until, withoutWorkers} from './harness/index.js';
import {numbersUpTo, recorder, twelve} from './harness/recorder.js';

const patient = {connectTimeout: 30_000};

const writes = {
	'jobs of one key': (bus, number) => bus.enqueue('keyed', number),
	'jobs with ids': (bus, number) => bus.enqueue('keyed', number, {id: `n${number}`}),
	'jobs without a key': (bus, number) => bus.enqueue('plain', number),
	messages: (bus, number) => bus.send('mailbox', 'x', 'number', number),
	deliveries: (bus, number) => bus.emitAsync('told', number),
	'deliveries to another service': (bus, number) => bus.emitAsync('exposed', number),
};

/** Gives what the Work has seen of twelve writes. `trouble(site)` gives a producer's options, and `begin()` its end. */
async function writeThrough(start, write, trouble) {
	const {define, seen} = recorder();
	const site = await start(define, withoutWorkers);
	const {begin, ...options} = await trouble(site);
	const {bus} = site.producer({...patient, ...options});
	await site.worker({variant: 'other service', queue: 'other', from: ['test']});
	await bus.enqueue('mailbox', 0, {id: 'x'});

	// They are made at different times, so that each would be tried again at a time of its own.
	const end = await begin();
	const written = [];
	for (const number of twelve) {
		written.push(write(bus, number));
		await pause(7);
		if (number === 8) {
			await end();
		}
	}

	await Promise.all(written);
	await site.worker();
	await until(() => seen.length === 12);
	return seen;
}

async function cutConnections(site) {
	const {connection, silence, cut, resume} = await site.proxy();
	function begin() {
		silence();
		return () => {
			cut();
			resume();
		};
	}

	return {connection, begin};
}

for (const [what, write] of Object.entries(writes)) {
	inEveryRefusal(`${what} keep their order`, async (t, start, refusal) => {
		t.deepEqual(await writeThrough(start, write, site => ({begin: () => site.refuse(refusal)})), twelve);
	});

	onEveryServer(`${what} keep their order through cut connections`, async (t, start) => {
		t.deepEqual(await writeThrough(start, write, cutConnections), twelve);
	});
}

inEveryRefusal('all who wait behind a refused job are told of a long refusal together', async (t, start, refusal) => {
	const {producer, refuse} = await start(recorder().define, withoutWorkers);
	const {bus} = producer({connectTimeout: 1000});
	await refuse(refusal);

	// One after the other they would take 100 seconds.
	const errors = await Promise.all(
		numbersUpTo(100).map(number => rejection(bus.enqueue('keyed', number, {timeout: 30_000}))),
	);
	t.deepEqual(
		errors.filter(({code}) => !refusal.code.test(code)),
		[],
	);
});

inEveryRefusal('a job that is given up on holds up none behind it', async (t, start, refusal) => {
	const {define, seen} = recorder();
	const {producer, worker, refuse} = await start(define, withoutWorkers);
	const {bus} = producer(patient);
	const end = await refuse(refusal);
	const outcomes = twelve.map(number =>
		bus.enqueue('keyed', number, number % 2 === 0 ? {timeout: 100} : {}).catch(() => {}),
	);
	await Promise.all(outcomes.filter((_, number) => number % 2 === 0));
	await end();
	await Promise.all(outcomes);
	await worker();
	await until(() => seen.length === 6);
	t.deepEqual(seen, [1, 3, 5, 7, 9, 11]);
});

onEveryServer('a job whose enqueue timed out on its way to the store does not run', async (t, start) => {
	const {define, seen} = recorder();
	const site = await start(define, withoutWorkers);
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

onEveryServer('a job that has run although its enqueue got an error is warned of', async (t, start) => {
	const site = await start(recorder().define);
	const proxy = await site.proxy();
	const {bus, executor, warnings} = site.producer({connection: proxy.connection, ...patient});
	const controller = new AbortController();
	const lost = proxy.loseAnswer(/"event\\?":\\?"plain/);
	const error = rejection(
		executor.enqueue(bus.getWork('plain'), 0, {event: 'plain', id: 'x', signal: controller.signal}),
	);
	await lost;
	proxy.silence();
	await statusIs(site.executor, 'plain', 'x', 'completed');
	controller.abort('enough');
	t.is(await error, 'enough');
	proxy.cut();
	proxy.resume();
	await until(() => warnings.length > 0);
	t.regex(warnings[0], /job "x" of event "plain" got an error, but the job had been stored/);
});
