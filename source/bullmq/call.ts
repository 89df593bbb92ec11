import {quote} from '../common/arguments.js';
import {watch} from '../common/cancellation.js';
import {defer, noop} from '../common/promises.js';
import {decode} from './codec.js';
import type {QueueSubmitOptions} from './options.js';
import type {Producer} from './producer.js';
import {type FailureRecord, jobIdFor, parseRecord, type ResultRecord} from './records.js';
import type {JobState} from './store.js';

export type CallSpec = {
	readonly event: string;
	readonly id: string;
	readonly options: QueueSubmitOptions;
	readonly waits: boolean;
	/** Whether giving up withdraws the job. Somebody who only asks for a result has no say in that. */
	readonly submits: boolean;
	readonly connectTimeout: number;
	/** Gets hold of the job. */
	reach(jobId: string, isWanted: () => boolean): Promise<JobState | undefined>;
};

/** One caller's business with one job: reaching it, waiting for it, and withdrawing from it. */
export class Call {
	readonly #outcome = defer<unknown>();
	/** Resolves when the caller has its answer, and Redis has been told if it gave up. */
	readonly done: Promise<void>;
	readonly #producer: Producer;
	readonly #spec: CallSpec;
	readonly #jobId: string;
	#ending: 'answered' | 'gave up' | undefined;
	#cleanups: Array<() => void> = [];
	/** The job's key, once the job is known to be in Redis. */
	#key: string | undefined;

	constructor(producer: Producer, spec: CallSpec) {
		this.#producer = producer;
		this.#spec = spec;
		this.#jobId = jobIdFor(spec.event, spec.id);
		this.done = this.#run();
	}

	get promise(): Promise<unknown> {
		return this.#outcome.promise;
	}

	get #subject(): string {
		return `job ${quote(this.#spec.id)} of event ${quote(this.#spec.event)}`;
	}

	/** Rejects the caller, and leaves the job to run. */
	reject(error: unknown): void {
		this.#end('answered', this.#outcome.reject, error);
	}

	async #run(): Promise<void> {
		const {options: {signal, timeout}, connectTimeout, waits} = this.#spec;
		const giveUp = (reason: unknown): void => {
			this.#end('gave up', this.#outcome.reject, reason);
		};

		this.#cleanups.push(watch({signal, timeout, subject: () => `The wait for ${this.#subject}`}, giveUp));
		if (this.#ending !== undefined) {
			return;
		}

		const stopClock = this.#producer.connection.watchSilence(connectTimeout, giveUp);
		this.#cleanups.push(stopClock);

		// A job can finish before the answer to its `add` is here, so the waiter comes first and keeps what it hears.
		let early: JobState | undefined;
		if (waits) {
			this.#cleanups.push(this.#producer.waiters.add(this.#jobId, {
				key: () => this.#key,
				hear: state => {
					early = state;
					this.#hear(state);
				},
			}));
		}

		try {
			const state = await this.#spec.reach(this.#jobId, () => this.#ending === undefined);
			stopClock();
			this.#key = state?.[1];
			if (state !== undefined && !waits) {
				this.#end('answered', this.#outcome.resolve, {id: this.#spec.id});
			} else if (state?.[0] === 'missing') {
				this.reject(new Error(`There is no ${this.#subject}: it was never submitted, or is no longer kept`));
			} else if (state !== undefined) {
				this.#hear(state[0] === 'pending' ? early ?? state : state);
			}
		} catch (error) {
			this.reject(error);
		}

		await this.promise.then(noop, noop);
		if (this.#ending === 'gave up' && this.#spec.submits && this.#key !== undefined) {
			await this.#producer.leave(this.#jobId, this.#key);
		}
	}

	#hear(state: JobState): void {
		try {
			if (state[0] === 'missing') {
				this.reject(new Error(`The ${this.#subject} was removed before its result arrived`));
			} else if (state[0] === 'completed' && state[1] === this.#key) {
				this.#end('answered', this.#outcome.resolve, decode(parseRecord<ResultRecord>(state[2]).output));
			} else if (state[0] === 'failed' && state[1] === this.#key) {
				this.#hearFailure(state[2], state[3]);
			}
		} catch (error) {
			this.reject(error);
		}
	}

	#hearFailure(record: string, reason: string): void {
		// BullMQ itself fails a job without a record of ours.
		if (record === '') {
			this.reject(new Error(`The ${this.#subject} failed: ${reason}`));
			return;
		}

		const {step, error} = parseRecord<FailureRecord>(record);
		if (step !== undefined) {
			this.#spec.options.observer?.failedAt(step);
		}

		this.reject(decode(error));
	}

	#end(ending: 'answered' | 'gave up', settle: (value: unknown) => void, value: unknown): void {
		if (this.#ending === undefined) {
			this.#ending = ending;
			settle(value);
			for (const cleanup of this.#cleanups.splice(0)) {
				cleanup();
			}
		}
	}
}
