import {createHash} from 'node:crypto';
import {setTimeout as pause} from 'node:timers/promises';
import {ChainEventEmitter} from 'chainbus';

export const queue = 'chaos';
export const event = 'order';
export const steps = ['reserve', 'charge', 'ship'];

/** The id that the stored format gives a job. */
export const storedId = id => `cb-${createHash('sha256').update(JSON.stringify([event, id])).digest('base64url')}`;

/** A step that does as its job's plan says, and adds its key to the receipts. One that throws has had no effect. */
const createStep = (step, ledger) => ({
	name: step,
	retry: 1,
	retryDelay: 5,
	async func({job, receipts}, {key, attempt, signal}) {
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
		return {job, receipts: [...receipts, key]};
	},
	async undo({job, receipts}, {key}) {
		await pause(job.pace);
		ledger.write('undo', {job: job.id, step, key, receipt: receipts.at(-1)});
		await pause(job.pace);
	},
});

export function createBus(ledger, executor?) {
	const bus = new ChainEventEmitter({executor, logger: ledger.logger});
	bus.work(event, steps.map(step => createStep(step, ledger)));
	return bus;
}
