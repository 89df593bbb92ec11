import {setImmediate as nextTurn} from 'node:timers/promises';
import {noop} from '../common/promises.js';
import type {Persistence, Refusal} from '../queue/link/persistence.js';
import {DatabaseError} from './database.js';
import type {Link} from './link.js';

const maxRequests = 500;
const maxCharacters = 2_000_000;

export type BatchSpec<Request, Reply> = {
	/** Tries once, and gives a reply for each request. The next batch does not wait for a reply that is a promise. */
	run(requests: readonly Request[], mayHaveRun: boolean): Promise<ReadonlyArray<Reply | Promise<Reply>>>;
	/** About how much text a request carries. */
	sizeOf?(request: Request): number;
	goTogether?(first: Request, later: Request): boolean;
};

type Entry<Request, Reply> = {
	readonly request: Request;
	readonly persistence: Persistence;
	readonly resolve: (reply: Reply | Promise<Reply>) => void;
	readonly reject: (error: unknown) => void;
	/** A request that is `suspect` was in a batch that the database found fault with, and is tried by itself. */
	state: 'queued' | 'suspect' | 'sent';
	mayHaveRun: boolean;
	refusedSince: number | undefined;
	unwatch: () => void;
};

/**
Lets concurrent requests share a statement and a commit. What arrives while one batch is under way forms the next, so
no request waits for a timer. There is one batch at a time, and it is repeated until it has got through, so requests take
effect in the order of the calls, also through an outage.
*/
export class Batcher<Request, Reply> {
	readonly #link: Link;
	readonly #spec: BatchSpec<Request, Reply>;
	readonly #entries = new Set<Entry<Request, Reply>>();
	readonly #persistence: Persistence = {goesOn: refusal => this.#shareRefusal(refusal)};
	#isDraining = false;

	constructor(link: Link, spec: BatchSpec<Request, Reply>) {
		this.#link = link;
		this.#spec = spec;
	}

	/** The same as `Link#repeat`. A request that gives up drops out, and those behind it go on. */
	submit(request: Request, persistence: Persistence): Promise<Reply> {
		return new Promise((resolve, reject) => {
			const entry: Entry<Request, Reply> = {
				request,
				persistence,
				resolve,
				reject,
				state: 'queued',
				mayHaveRun: false,
				refusedSince: undefined,
				unwatch: noop,
			};
			this.#entries.add(entry);
			this.#dropIfAborted(entry);
			entry.unwatch = persistence.scope?.onAbort(() => this.#dropIfAborted(entry)) ?? noop;
			if (!this.#isDraining) {
				void this.#drain();
			}
		});
	}

	async #drain(): Promise<void> {
		this.#isDraining = true;

		// Those who have just got their replies make their next requests within this turn.
		for (await nextTurn(); this.#entries.size > 0; await nextTurn()) {
			try {
				await this.#link.repeat(() => this.#tryBatch(), this.#persistence);
			} catch (error) {
				if (this.#link.untilClosed.aborted) {
					this.#reject([...this.#entries], error);
				}
			}
		}

		this.#isDraining = false;
	}

	async #tryBatch(): Promise<void> {
		const batch = this.#nextBatch();
		if (batch.length === 0) {
			// To return would count as an answer of the database.
			throw new Error('All requests have given up');
		}

		for (const entry of batch) {
			entry.state = 'sent';
		}

		try {
			const replies = await this.#spec.run(
				batch.map(({request}) => request),
				batch.some(({mayHaveRun}) => mayHaveRun),
			);
			for (const [index, entry] of batch.entries()) {
				this.#remove(entry);
				entry.resolve(replies[index]!);
			}
		} catch (error) {
			this.#noteFailure(batch, error);
			throw error;
		}
	}

	#nextBatch(): Array<Entry<Request, Reply>> {
		const batch: Array<Entry<Request, Reply>> = [];
		let characters = 0;
		for (const entry of this.#entries) {
			const [first] = batch;
			characters += this.#spec.sizeOf?.(entry.request) ?? 0;
			const isFull = batch.length === maxRequests || characters > maxCharacters || first?.state === 'suspect';
			if (first !== undefined && (isFull || this.#spec.goTogether?.(first.request, entry.request) === false)) {
				break;
			}

			batch.push(entry);
		}

		return batch;
	}

	#noteFailure(batch: ReadonlyArray<Entry<Request, Reply>>, error: unknown): void {
		const trouble = error instanceof DatabaseError ? error.trouble : 'invalid';
		if (trouble === 'invalid' && batch.length === 1) {
			this.#reject(batch, this.#link.untilClosed.aborted ? this.#link.untilClosed.reason : error);
			return;
		}

		for (const entry of batch) {
			entry.state = trouble === 'invalid' ? 'suspect' : 'queued';
			entry.mayHaveRun ||= trouble === 'cut';
			this.#dropIfAborted(entry);
		}
	}

	/** Those behind the batch wait because of its refusal too, and each gives up in its own time. */
	#shareRefusal(refusal: Refusal): boolean {
		const now = performance.now();
		for (const entry of this.#entries) {
			entry.refusedSince ??= now;
			if (!entry.persistence.goesOn(refusal, now - entry.refusedSince)) {
				this.#reject([entry], refusal);
			}
		}

		return this.#entries.size > 0;
	}

	#dropIfAborted(entry: Entry<Request, Reply>): void {
		const {scope} = entry.persistence;
		if (scope?.aborted && entry.state !== 'sent') {
			this.#reject([entry], scope.reason);
		}
	}

	#reject(entries: ReadonlyArray<Entry<Request, Reply>>, error: unknown): void {
		for (const entry of entries) {
			this.#remove(entry);
			entry.reject(error);
		}
	}

	#remove(entry: Entry<Request, Reply>): void {
		this.#entries.delete(entry);
		entry.unwatch();
	}
}
