import {createHash} from 'node:crypto';
import {setTimeout as pause} from 'node:timers/promises';
import {ChainEventEmitter, receive, sleep} from 'chainbus';

export const queue = 'chaos';
export const otherQueue = 'crm';
export const event = 'order';
export const steps = ['reserve', 'charge', 'ship'];

export const subscribers = {
	mail: {queue, isKeyed: true},
	audit: {queue, isKeyed: false},
	contact: {queue: otherQueue, isKeyed: true},
};

/** The id that the stored format gives a job. */
export const storedId = id =>
	`cb-${createHash('sha256')
		.update(JSON.stringify([event, id]))
		.digest('base64url')}`;

/** A step that does as its job's plan says, and adds its key to the receipts. One that throws has had no effect. */
const createStep = (step, ledger) => ({
	name: step,
	retry: 1,
	retryDelay: 5,
	async func({job, receipts, message}, {key, attempt, signal}) {
		const call = {job: job.id, step, key};
		ledger.write('begin', call);
		await pause(job.pace);
		if (job.failsAt === step || (job.stumblesAt === step && attempt === 1)) {
			throw new Error(`${step} declined ${job.id}`);
		}

		ledger.write('effect', call);
		if (job.holdsAt === step) {
			ledger.write('hold', call);
			while (!signal.aborted && !ledger.isReleased(job.id)) {
				await pause(10);
			}
		}

		await pause(job.pace);
		ledger.write('end', {...call, isLate: signal.aborted});
		return {job, receipts: [...receipts, key], message};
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

const keyOf = ({job}) => job.key ?? job.id;

export function createBus(ledger, executor) {
	const bus = new ChainEventEmitter({executor, logger: ledger.logger});
	bus.work(event, steps.map(step => createStep(step, ledger)).toSpliced(1, 0, createWaits(ledger)), {key: keyOf});
	bus.subscribe(event, createSubscriber('mail', ledger), {key: ({data}) => keyOf(data)});
	bus.subscribe(event, createSubscriber('audit', ledger));
	bus.expose(event, {key: ({data}) => keyOf(data)});
	return bus;
}

export function createOtherBus(ledger) {
	const bus = new ChainEventEmitter({logger: ledger.logger});
	bus.subscribe(event, createSubscriber('contact', ledger));
	return bus;
}
