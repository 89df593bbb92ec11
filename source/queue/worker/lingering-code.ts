import {claimOn} from '../../common/claims.js';
import type {Claim} from '../../common/owner.js';
import {defer, noop} from '../../common/promises.js';
import {Submission} from '../../executor/running/submission.js';
import type {JobHold} from './job-hold.js';

/** What every job has a `LingeringCode` as its claim on. */
const lingering = {};

type Running = {readonly isCleanUp: boolean; readonly ended: Promise<void>};

/** The steps and late undos of one job that were given up on and still run. */
export class LingeringCode implements Claim {
	readonly resource = lingering;
	readonly isHeld = true;
	readonly #hold: JobHold;
	#running: Set<Running> | undefined;

	constructor(hold: JobHold) {
		this.#hold = hold;
	}

	outlast(_what: string, isCleanUp: boolean): () => void {
		if (!isCleanUp && !this.#hold.isCancelled) {
			return noop;
		}

		const ending = defer();
		const running = {isCleanUp, ended: ending.promise};
		this.#running ??= new Set();
		this.#running.add(running);
		return () => {
			this.#running!.delete(running);
			ending.resolve();
		};
	}

	/**
	For a job that is about to fail. After `cancel`, its retry or a later job of its id waits for all that still runs.
	After any other end, a step that cannot be undone holds up no second try.
	*/
	async holdBackLaterJobs(): Promise<void> {
		if (!this.#running?.size) {
			return;
		}

		const {lease} = this.#hold;
		const awaitsAll = this.#hold.isCancelled && (await lease.wasCancelledById());
		const awaited = [...this.#running].filter(({isCleanUp}) => awaitsAll || isCleanUp);
		if (awaited.length > 0) {
			await lease.linger(Promise.all(awaited.map(({ended}) => ended)).then(noop));
		}
	}
}

/** A step that was given up on and may yet be undone counts as clean-up from that moment. */
export class SubmissionOnWorker extends Submission {
	override trackLateUndo(ending: Promise<void>): void {
		super.trackLateUndo(ending);
		void ending.then(claimOn(this.run!.owner, lingering)?.outlast?.('a step that was given up on', true));
	}
}
