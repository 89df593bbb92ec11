import {createHash, randomUUID} from 'node:crypto';
import {setTimeout as pause} from 'node:timers/promises';
import {ChainEventEmitter, receive, sleep} from 'chainbus';

export const queue = 'chaos';
export const otherQueue = 'crm';
export const event = 'order';
export const steps = ['reserve', 'charge', 'ship'];

/** Where the store has transactional steps, this one comes before the last of `steps`, and this subscriber is one. */
export const bookStep = 'book';
export const tallySubscriber = 'tally';

export const subscribers = {
	mail: {queue, isKeyed: true},
	audit: {queue, isKeyed: false},
	contact: {queue: otherQueue, isKeyed: true},
};

/** The limits of the subscribers that are paced. */
export const pacing = {perKey: 2, batchSize: 4, intervalCap: 4, interval: 200};

/** The id that the stored format gives a job. */
export const storedId = id =>
	`cb-${createHash('sha256')
		.update(JSON.stringify([event, id]))
		.digest('base64url')}`;

async function holdIfPlanned(ledger, job, call, signal) {
	if (job.holdsAt === call.step) {
		ledger.write('hold', call);
		while (!signal.aborted && !ledger.isReleased(job.id)) {
			await pause(10);
		}
	}
}

/** A step that does as its job's plan says, and adds its key to the receipts. One that throws has had no effect. */
const createStep = (step, ledger) => ({
	name: step,
	retry: 1,
	retryDelay: 5,
	async func(input, {key, attempt, signal}) {
		const {job, receipts} = input;
		const call = {job: job.id, step, key};
		ledger.write('begin', call);
		await pause(job.pace);
		if (job.failsAt === step || (job.stumblesAt === step && attempt === 1)) {
			throw new Error(`${step} declined ${job.id}`);
		}

		ledger.write('effect', call);
		await holdIfPlanned(ledger, job, call, signal);
		await pause(job.pace);
		ledger.write('end', {...call, isLate: signal.aborted});
		return {...input, receipts: [...receipts, key]};
	},
	async undo({job, receipts}, {key}) {
		await pause(job.pace);
		ledger.write('undo', {job: job.id, step, key, receipt: receipts.at(-1)});
		await pause(job.pace);
	},
});

/** Between its first two steps a job sleeps and receives, if its plan says so. Only error Work can be left out. */
const createWaits = ledger => ({
	name: 'waits?',
	func({job}) {
		if (job.sleeps !== undefined) {
			throw new Error('It does');
		}
	},
	error: [
		sleep('nap', ({job}) => ledger.write('sleep', {job: job.id}) ?? job.sleeps),
		{
			name: 'receives?',
			func: ({job}) => (job.manner === 'sends' ? Promise.reject(new Error('It does')) : undefined),
			error: [
				receive('payment'),
				receive('payment'),
				{
					name: 'read',
					func: ({input: first, message}) => ({...first.input, message: `${first.message} and ${message}`}),
				},
			],
		},
	],
});

const createSubscriber = (name, ledger) => ({
	name,
	async func({data: {job}, result: {receipts}}, {key}) {
		// Jobs differ in pace, so without their key a later one would overtake.
		await pause(job.pace * 4);
		ledger.write('heard', {job: job.id, subscriber: name, delivery: key, receipts});
	},
});

/** The table has no unique key, so nothing but the step's transaction keeps a second row out. */
async function addRow(client, job, writer) {
	const mark = randomUUID();
	await client.query('insert into bookings (job, writer, mark) values ($1, $2, $3)', [job.id, writer, mark]);
	return mark;
}

/** A connection that breaks under a step's own statement is that step's error. */
const throughOutages = {retry: 1000, retryDelay: 50};

const createBookStep = (ledger, transactional) => ({
	...transactional(bookStep, async (input, {client, signal}) => {
		const {job} = input;
		const booking = await addRow(client, job, bookStep);
		ledger.write('book', {job: job.id});
		await holdIfPlanned(ledger, job, {job: job.id, step: bookStep}, signal);
		await pause(job.pace);
		return {...input, booking};
	}),
	...throughOutages,
});

/** It is its job's last step, so what follows its commit is the job's end. */
const createTally = transactional => ({
	...transactional(tallySubscriber, async ({data: {job}}, {client}) => {
		await addRow(client, job, tallySubscriber);
		await pause(job.pace);
	}),
	...throughOutages,
});

const keyOf = ({job}) => job.key ?? job.id;

function subscribePaced(bus, ledger) {
	const {perKey, batchSize, intervalCap, interval} = pacing;
	const collect = subscriber => ({
		name: subscriber,
		async func(input, {key}) {
			const jobs = [input].flat().map(({data}) => data.job.id);
			await pause(20);
			jobs.forEach(job => ledger.write('collected', {job, subscriber, delivery: key, jobs}));
		},
	});
	bus.subscribe(event, collect('digest'), {batch: {size: batchSize, wait: 150}});
	bus.subscribe(event, collect('index'), {debounce: {wait: 100, maxWait: 400}, key: ({data}) => keyOf(data)});
	bus.subscribe(
		event,
		{
			name: 'share',
			async func({data: {job}}) {
				ledger.write('enter', {job: job.id});
				await pause(job.isCalm ? 1000 : 5);
				ledger.write('leave', {job: job.id});
			},
		},
		{key: () => 'all', perKey},
	);
	bus.subscribe(event, {
		name: 'vendor',
		rate: {key: 'vendor', intervalCap, interval},
		func: ({data: {job}}) => ledger.write('call', {job: job.id}),
	});
}

export function createBus(ledger, executor, transactional) {
	const bus = new ChainEventEmitter({executor, logger: ledger.logger});
	const work = steps.map(step => createStep(step, ledger)).toSpliced(1, 0, createWaits(ledger));
	if (transactional !== undefined) {
		work.splice(-1, 0, createBookStep(ledger, transactional));
		bus.subscribe(event, createTally(transactional));
	}

	bus.work(event, work, {key: keyOf});
	bus.subscribe(event, createSubscriber('mail', ledger), {key: ({data}) => keyOf(data)});
	bus.subscribe(event, createSubscriber('audit', ledger));
	subscribePaced(bus, ledger);
	bus.expose(event, {key: ({data}) => keyOf(data)});
	return bus;
}

export function createOtherBus(ledger) {
	const bus = new ChainEventEmitter({logger: ledger.logger});
	bus.subscribe(event, createSubscriber('contact', ledger));
	return bus;
}
