import {logWarning} from '../../common/logger.js';
import {Ring} from '../../common/ring.js';
import type {Host} from '../../core/run/run.js';
import {isQueued, isResting, type Stage} from '../../executor/contract/stages.js';

export type Abortable = {abort(reason: unknown): void};

/** Work that `destroy()` has to reach, although its run may be over. */
export type BackgroundWork = {
	older: BackgroundWork | undefined;
	newer: BackgroundWork | undefined;
	readonly abortable: Abortable;
	/** Of a submission in this process whose end no caller waits for. */
	readonly unawaitedStage?: Stage | undefined;
};

const submissionsThatWere = (count: number): string =>
	count === 1 ? '1 submission that was' : `${count} submissions that were`;

/** The Work of one bus, from when it is handed to an executor until all of it has ended. */
export class Background {
	readonly host: Host;
	readonly #all = new Ring<BackgroundWork>();

	constructor(host: Host) {
		this.host = host;
		host.lifetime.onAbort(reason => {
			const all = this.#all.items;
			this.#warnOfDropped(all.flatMap(({unawaitedStage}) => unawaitedStage ?? []));
			for (const {abortable} of all) {
				abortable.abort(reason);
			}
		});
	}

	/** `drain()` waits for it until `delete`. On a bus that has been destroyed, it is aborted at once. */
	add(work: BackgroundWork): void {
		const {lifetime, drainTracker} = this.host;
		if (lifetime.aborted) {
			work.abortable.abort(lifetime.reason);
		}

		this.#all.add(work);
		drainTracker.hold();
	}

	delete(work: BackgroundWork): void {
		this.#all.delete(work);
		this.host.drainTracker.release();
	}

	/** @param promise Never rejects. */
	track(promise: Promise<unknown>, abortable: Abortable): void {
		const work = {abortable, older: undefined, newer: undefined};
		this.add(work);
		void promise.then(this.delete.bind(this, work));
	}

	#warnOfDropped(stages: readonly Stage[]): void {
		const resting = stages.filter(stage => isResting(stage) || stage === 'waking').length;
		const queued = stages.filter(stage => isQueued(stage)).length;
		if (resting + queued > 0) {
			const where = [resting > 0 ? 'delayed or asleep' : [], queued > 0 ? 'queued' : []].flat().join(', or ');
			logWarning(
				this.host.logger,
				`destroy() aborted ${submissionsThatWere(resting + queued)} ${where}. `
					+ 'In this process they do not outlive the bus; on a queue they would.',
			);
		}
	}
}
