import type {Scope} from '../common/cancellation.js';
import {noop} from '../common/promises.js';
import type {JobStatus} from '../queue/store/jobs.js';
import type {Census, JobIdentity, JobListing, JobQuery, QueueFacts, StoredJob} from '../queue/store/listing.js';
import {pagesOfJobs} from './job-pages.js';
import {headField} from './lua/listing.js';
import type {ProducerLink} from './producer-link.js';
import {toObject} from './queue-link.js';
import {readSpelledOut} from './text.js';

type Maybe = string | null;

/** What the script `describe` gives for a job. */
type Row = [
	jobId: string,
	status: JobStatus,
	values: string[],
	unread: string[],
	times: [submitted: Maybe, started: Maybe, finished: Maybe],
	delayScore: Maybe,
	placeInLine: Maybe,
];

/** The same as the Lua function. */
function headOf(data: string): string {
	const cut = data.indexOf(',"input":');
	return cut === -1 ? '{}' : `${data.slice(0, cut)}}`;
}

function identityIn(head: string): JobIdentity {
	try {
		const {format, event, id, subscriber, from, collects, child} = JSON.parse(head) as Required<JobIdentity>;
		return {format, event, id, subscriber, from, collects, child};
	} catch {
		return {};
	}
}

const numberIn = (text: Maybe): number | undefined => (text ? Number(text) : undefined);

export class RedisJobListing implements JobListing {
	readonly #link: ProducerLink;

	constructor(link: ProducerLink) {
		this.#link = link;
	}

	async read(jobId: string, scope: Scope): Promise<StoredJob | undefined> {
		const {base} = this.#link;
		const [, [row]] = await this.#describe(base, [jobId], {isWhole: true}, scope);
		return row && this.#toJob(base, row, scope);
	}

	async readRecord(jobId: string, scope: Scope): Promise<string | undefined> {
		const {base, commands} = this.#link;
		return (await this.#link.read(scope, () => commands.client.hget(base + jobId, 'data'))) ?? undefined;
	}

	readCollected(jobId: string, scope: Scope): Promise<string[]> {
		return this.#link.read(scope, () => this.#link.script('readCollected', [jobId]));
	}

	async *list(query: JobQuery, scope: Scope): AsyncGenerator<[StoredJob, string]> {
		const base = query.queue === undefined ? this.#link.base : this.#link.baseOf(query.queue);
		for await (const cursors of pagesOfJobs(this.#link, base, query, scope)) {
			const jobIds = [...cursors.keys()];
			while (jobIds.length > 0) {
				const [count, rows] = await this.#describe(base, jobIds, query, scope);
				jobIds.splice(0, count);
				for (const row of rows) {
					const [jobId, status] = row;
					if (query.statuses.includes(status)) {
						yield [await this.#toJob(base, row, scope), cursors.get(jobId)!];
					}
				}
			}
		}
	}

	async countReady(scope: Scope): Promise<number> {
		const {base, commands} = this.#link;
		const [waiting, prioritized] = await this.#link.read(scope, () =>
			Promise.all([commands.client.llen(`${base}wait`), commands.client.zcard(`${base}prioritized`)]),
		);
		return waiting + prioritized;
	}

	async count(scope: Scope): Promise<Census> {
		const link = this.#link;
		const [waiting, delayed, running, completed, failed] = await link.read(scope, () =>
			link.script<[number, number, number, number, number]>('counts', [], ...link.ages()),
		);
		return {counts: {waiting, delayed, running, completed, failed}, estimated: []};
	}

	async facts(scope: Scope): Promise<QueueFacts> {
		const link = this.#link;
		const [keys, liveWorkers, settings] = await link.read(scope, () =>
			link.script<[number, number, Maybe[]]>('facts', []),
		);
		const [concurrency, intervalCap, interval, keep] = settings.map(numberIn);
		return {exists: keys > 0, liveWorkers, limits: {concurrency, intervalCap, interval}, keep};
	}

	async firstWaiting(scope: Scope): Promise<StoredJob[]> {
		const link = this.#link;
		const jobIds = await link.read(scope, () => link.script<string[]>('firstWaiting', []));
		const rows: Row[] = [];
		while (jobIds.length > 0) {
			const [count, described] = await this.#describe(link.base, jobIds, {}, scope);
			jobIds.splice(0, count);
			rows.push(...described.filter(([, status]) => status === 'waiting'));
		}

		return Promise.all(rows.map(row => this.#toJob(link.base, row, scope)));
	}

	async unreadNames(jobId: string, scope: Scope): Promise<string[]> {
		const link = this.#link;
		return (await link.read(scope, () => link.script<string[]>('unread', [jobId]))).map(readSpelledOut);
	}

	#describe(
		base: string,
		jobIds: readonly string[],
		{isWhole, event = ''}: Pick<JobQuery, 'isWhole' | 'event'>,
		scope: Scope,
	): Promise<[count: number, rows: Row[]]> {
		const link = this.#link;
		return link.read(scope, () => link.scriptAt(base, 'describe', jobIds, [...link.ages(), isWhole ? 1 : 0, event]));
	}

	async #toJob(base: string, row: Row, scope: Scope): Promise<StoredJob> {
		const [jobId, status, , , [submitted, started, finished], delayScore, placeInLine] = row;
		const {[headField]: head = '{}', failedReason, returnvalue, ...fields} = await this.#valuesOf(base, row, scope);
		return {
			jobId,
			status,
			identity: identityIn(head),
			submittedAt: Number(submitted),
			startedAt: numberIn(started),
			finishedAt: numberIn(finished),
			reason: failedReason || undefined,
			result: returnvalue || undefined,
			dueAt: delayScore ? Math.floor(Number(delayScore) / 0x10_00) : undefined,
			waitsForKey: Boolean(placeInLine),
			fields,
		};
	}

	/** Fetches what the script left unread, a field at a time, so that Redis serves others in between. */
	async #valuesOf(base: string, row: Row, scope: Scope): Promise<Record<string, string>> {
		const link = this.#link;
		const [jobId, , read, unread, [submitted]] = row;
		const values = toObject(read);
		for (const field of unread) {
			const value = await link.read(scope, () => link.commands.client.hget(base + jobId, field));
			if (value !== null && field === 'data') {
				// An earlier release stored it without a head. With one, no later listing has to fetch it.
				const head = headOf(value);
				values[headField] = head;
				await link.scriptAt(base, 'supplyHead', [jobId], [submitted ?? '', head]).catch(noop);
			} else if (value !== null) {
				values[field] = value;
			}
		}

		return values;
	}
}
