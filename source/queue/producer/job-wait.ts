import {Lineage} from '../../common/lineage.js';
import {noteOrigin} from '../../common/origin.js';
import {cancelledError, type SubmissionObserver} from '../../executor/contract/work-executor.js';
import {describeJob} from '../describe-job.js';
import type {Codec} from '../format/codec.js';
import {type FailureRecord, parseRecord, type ResultRecord} from '../format/records.js';
import type {FailedState, JobState} from '../store/jobs.js';
import type {Call} from './call.js';
import type {ResultWaiter} from './result-waiters.js';

export type AwaitedJob = {
	readonly event: string;
	readonly id: string;
	readonly observer?: SubmissionObserver | undefined;
	readonly lineage?: Lineage | undefined;
};

/** Settles a call as its job ends. */
export class JobWait implements ResultWaiter {
	key: string | undefined;
	readonly #call: Call;
	readonly #job: AwaitedJob;
	readonly #codec: Codec;
	/** A job can finish before the answer to its submission is here. */
	#early: JobState | undefined;

	constructor(call: Call, job: AwaitedJob, codec: Codec) {
		this.#codec = codec;
		this.#call = call;
		this.#job = job;
	}

	get #subject(): string {
		return describeJob(this.#job.event, this.#job.id);
	}

	/** Takes the store's first word on the job. */
	begin(state: JobState): void {
		if (state.status === 'missing') {
			this.#call.reject(new Error(`There is no ${this.#subject}: it was never submitted, or is no longer kept`));
			return;
		}

		// An early failure may be one that has been retried since. If it stands, the next look finds it.
		this.key = state.key;
		this.hear(state.status === 'pending' && this.#early?.status === 'completed' ? this.#early : state);
	}

	hear(state: JobState): void {
		try {
			if (this.key === undefined) {
				this.#early = state;
			} else if (state.status === 'missing') {
				this.#call.reject(new Error(`The ${this.#subject} was removed before its result arrived`));
			} else if (state.status === 'completed' && state.key === this.key) {
				this.#call.resolve(this.#codec.decode(parseRecord<ResultRecord>(state.result).output));
			} else if (state.status === 'failed' && state.key === this.key) {
				this.#hearFailure(state);
			}
		} catch (error) {
			this.#call.reject(error);
		}
	}

	hearReplaced(): void {
		this.#call.reject(cancelledError());
	}

	#hearFailure({failure, reason}: FailedState): void {
		if (failure === undefined) {
			this.#call.reject(new Error(`The ${this.#subject} failed: ${reason}`));
			return;
		}

		const {event, observer, lineage = new Lineage({id: this.key})} = this.#job;
		const {step, error: encoded} = parseRecord<FailureRecord>(failure);
		const error = this.#codec.decode(encoded);
		if (step !== undefined) {
			noteOrigin(error, lineage, event, step);
			observer?.failedAt(step);
		}

		this.#call.reject(error);
	}
}
