import type {Scope} from '../../common/cancellation.js';
import {keepFailed} from '../../queue/store/keeping.js';
import type {Census, JobListing, JobQuery, QueueFacts, StoredJob} from '../../queue/store/listing.js';
import {type Parameter, type Program, rows} from '../database.js';
import {type Dialect, listOfJobs} from '../dialect.js';
import {readCollected} from '../jobs/collecting.js';
import type {JobRow, State} from '../jobs/tables.js';
import type {ProducerLink} from '../link.js';
import {storedName, unescapeText} from '../text.js';
import {countJobs} from './counting.js';
import {described, type DescribedRow, fromFields, toStoredJob} from './describing.js';
import {findFirstWaiting, readFacts} from './facts.js';
import {cursorFor, orderOf, type Place, placeOf, rangesAfter, readCursor, type Source, sources} from './pages.js';

const largestPage = 200;

/** After this many, a statement reads no further job's fields. SQLite reads them on the event loop. */
const bytesPerStatement = 512 * 1024;

/** A job of a page, with the size of the fields that have to be read for it. */
type Entry = {readonly job: number; readonly place: Place; readonly bytes: number};

function* portionsOf(entries: readonly Entry[]): Generator<Entry[]> {
	let portion: Entry[] = [];
	let bytes = 0;
	for (const entry of entries) {
		portion.push(entry);
		bytes += entry.bytes;
		if (bytes > bytesPerStatement || entry === entries.at(-1)) {
			yield portion;
			portion = [];
			bytes = 0;
		}
	}
}

export class SqlJobListing implements JobListing {
	readonly #link: ProducerLink;
	readonly #sql: Dialect;
	readonly #keep: number;

	constructor(link: ProducerLink, sql: Dialect, keep: number) {
		this.#link = link;
		this.#sql = sql;
		this.#keep = Math.min(Math.ceil(keep), Number.MAX_SAFE_INTEGER);
	}

	async read(jobId: string, scope: Scope): Promise<StoredJob | undefined> {
		const sql = this.#sql;
		const text = `select ${described(sql, true)} from ${sql.jobs} j
			where job_id = $1 and queue = $2 and id_status = 'current'
			and (finished_at is null or (${this.#isKeptIn('completed')}) or (${this.#isKeptIn('failed')}))`;
		const [row] = await this.#read(scope, () => rows<DescribedRow>(text, jobId, this.#link.location));
		return row && toStoredJob(row);
	}

	async readRecord(jobId: string, scope: Scope): Promise<string | undefined> {
		const text = `select r.record from ${this.#sql.jobs} j join ${this.#sql.records} r on r.job = j.id
			where job_id = $1 and queue = $2 and id_status = 'current'`;
		const [row] = await this.#read(scope, () => rows<{record: string}>(text, jobId, this.#link.location));
		return row?.record;
	}

	readCollected(jobId: string, scope: Scope): Promise<string[]> {
		const job = "j.job_id = $1 and j.queue = $2 and j.id_status = 'current'";
		return this.#read(scope, () => readCollected(this.#sql, job, jobId, this.#link.location));
	}

	async *list(query: JobQuery, scope: Scope): AsyncGenerator<[StoredJob, string]> {
		const [first, start] = query.cursor === undefined ? [sources[0]!] : readCursor(query.cursor);
		for (const source of sources.slice(sources.indexOf(first))) {
			if (source.statuses.some(status => query.statuses.includes(status))) {
				yield* this.#listFrom(source, source === first ? start : undefined, query, scope);
			}
		}
	}

	async countReady(scope: Scope): Promise<number> {
		const text = `select count(*) as count from ${this.#sql.jobs} where queue = $1 and state = 'waiting'`;
		const [row] = await this.#read(scope, () => rows<{count: number}>(text, this.#link.location));
		return row!.count;
	}

	count(scope: Scope): Promise<Census> {
		return this.#read(scope, () => countJobs(this.#sql, this.#link.location, state => this.#isKeptIn(state)));
	}

	facts(scope: Scope): Promise<QueueFacts> {
		return this.#read(scope, () => readFacts(this.#sql, this.#link.location));
	}

	async firstWaiting(scope: Scope): Promise<StoredJob[]> {
		const ids = await this.#read(scope, () => findFirstWaiting(this.#sql, this.#link.location));
		return [...(await this.#describe(ids, false, scope)).values()].filter(({status}) => status === 'waiting');
	}

	async unreadNames(jobId: string, scope: Scope): Promise<string[]> {
		const text = `select distinct m.name from ${this.#sql.jobs} j join ${this.#sql.messages} m on m.job = j.id
			where j.job_id = $1 and j.queue = $2 and j.id_status = 'current' and m.body is not null order by m.name`;
		const found = await this.#read(scope, () => rows<{name: string}>(text, jobId, this.#link.location));
		return found.map(({name}) => unescapeText(name));
	}

	async *#listFrom(
		source: Source,
		start: Place | undefined,
		query: JobQuery,
		scope: Scope,
	): AsyncGenerator<[StoredJob, string]> {
		let after = start;
		for (let count = Math.min(query.expected ?? largestPage, largestPage); ; count = Math.min(2 * count, largestPage)) {
			const entries = await this.#read(scope, () => this.#page(source, after, count, query));
			for (const portion of portionsOf(entries)) {
				const jobs = await this.#describe(
					portion.map(({job}) => job),
					query.isWhole === true,
					scope,
				);
				for (const entry of portion) {
					const job = jobs.get(entry.job);
					if (job !== undefined && query.statuses.includes(job.status)) {
						yield [job, cursorFor(source, entry.place)];
					}
				}
			}

			if (entries.length < count) {
				return;
			}

			after = entries.at(-1)!.place;
		}
	}

	*#page(source: Source, after: Place | undefined, count: number, query: JobQuery): Program<Entry[]> {
		const sql = this.#sql;
		const filters: Array<[comparison: string, value: Parameter]> = [
			['queue =', storedName(query.queue ?? this.#link.location)],
		];
		if (query.event !== undefined) {
			filters.push(['event =', storedName(query.event)]);
		}

		const entries: Entry[] = [];
		for (const range of rangesAfter(source, after)) {
			const conditions = [...filters, ...range];
			const found = yield* rows<Pick<JobRow, 'id' | 'urgency' | 'ready_at' | 'finished_at'> & {bytes: number | null}>(
				`select id, urgency, ready_at, finished_at,
					(select sum(octet_length(f.value)) ${fromFields(sql, query.isWhole === true)}) as bytes
				from ${sql.jobs} j
				where ${conditions.map(([comparison], index) => `${comparison} $${index + 2}`).join(' and ')}
				and ${this.#isKeptIn(source.state)}
				order by ${orderOf(source)} limit $1`,
				count - entries.length,
				...conditions.map(([, value]) => value),
			);
			entries.push(...found.map(row => ({job: row.id, place: placeOf(source, row), bytes: row.bytes ?? 0})));
			if (entries.length === count) {
				break;
			}
		}

		return entries;
	}

	/** Leaves out a job that has gone since its page was read. */
	async #describe(ids: readonly number[], isWhole: boolean, scope: Scope): Promise<Map<number, StoredJob>> {
		const sql = this.#sql;
		const wanted = listOfJobs(ids);
		const text = `select ${described(sql, isWhole)} from ${sql.jobs} j
			where id in (select job from wanted) and (id_status = 'current' or finished_at is null)`;
		const found = await this.#read(scope, () => sql.together<DescribedRow>({wanted}, text));
		return new Map(found.map(row => [row.id, toStoredJob(row)]));
	}

	/** A finished job counts as gone from the moment that its time is up, whenever it is deleted. */
	#isKeptIn(state: State): string {
		const lifetimes: Partial<Record<State, number>> = {completed: this.#keep, failed: keepFailed};
		const lifetime = lifetimes[state];
		return `state = '${state}'${lifetime === undefined ? '' : ` and finished_at > ${this.#sql.now} - ${lifetime}`}`;
	}

	#read<Result>(scope: Scope, program: () => Program<Result>): Promise<Result> {
		return this.#link.persist(scope, () => this.#link.database.run('read', program));
	}
}
