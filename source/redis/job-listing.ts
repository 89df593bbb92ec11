import type {Scope} from '../common/cancellation.js';
import type {JobStatus} from '../queue/store/jobs.js';
import type {JobListing, StoredJob} from '../queue/store/listing.js';
import {pagesOfJobs} from './listing.js';
import type {ProducerLink} from './producer-link.js';
import {toObject} from './queue-link.js';

type Maybe = string | null;
type Described = [
	jobId: string,
	status: JobStatus,
	head: string,
	submitted: Maybe,
	started: Maybe,
	finished: Maybe,
	reason: Maybe,
	result: Maybe,
	fields: string[],
	due: Maybe,
	place: Maybe,
];

const numberIn = (text: Maybe): number | undefined => (text ? Number(text) : undefined);

export class RedisJobListing implements JobListing {
	readonly #link: ProducerLink;

	constructor(link: ProducerLink) {
		this.#link = link;
	}

	async read(jobId: string, scope: Scope): Promise<StoredJob | undefined> {
		return (await this.#describe([jobId], true, scope))[0];
	}

	async *list(
		statuses: readonly JobStatus[],
		cursor: string | undefined,
		scope: Scope,
		queue?: string,
	): AsyncGenerator<[StoredJob, string]> {
		const base = queue === undefined ? this.#link.base : this.#link.baseOf(queue);
		for await (const cursors of pagesOfJobs(this.#link, base, statuses, cursor, this.#link.persistence(scope))) {
			for (const job of await this.#describe([...cursors.keys()], false, scope, base)) {
				if (statuses.includes(job.status)) {
					yield [job, cursors.get(job.jobId)!];
				}
			}
		}
	}

	async countReady(scope: Scope): Promise<number> {
		const {base, commands} = this.#link;
		const [waiting, prioritized] = await this.#link.persist(scope, () =>
			Promise.all([commands.client.llen(`${base}wait`), commands.client.zcard(`${base}prioritized`)]),
		);
		return waiting + prioritized;
	}

	async #describe(
		jobIds: readonly string[],
		isWhole: boolean,
		scope: Scope,
		base = this.#link.base,
	): Promise<StoredJob[]> {
		const rows = await this.#link.persist(scope, () =>
			this.#link.scriptAt<Described[]>(base, 'describe', jobIds, [...this.#link.ages(), isWhole ? 1 : 0]),
		);
		return rows.map(([jobId, status, head, submitted, started, finished, reason, result, fields, due, place]) => ({
			jobId,
			status,
			head,
			submittedAt: Number(submitted),
			startedAt: numberIn(started),
			finishedAt: numberIn(finished),
			reason: reason || undefined,
			result: result || undefined,
			dueAt: due ? Math.floor(Number(due) / 0x10_00) : undefined,
			waitsForKey: Boolean(place),
			fields: toObject(fields),
		}));
	}
}
