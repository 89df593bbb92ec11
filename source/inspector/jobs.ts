import type {JobDetails, JobsOptions, JobsPage, JobSummary} from '../queue/producer/job-info.js';
import {errorView} from './text.js';
import type {ListFilter, JobRow, JobStatus, JobsView, JobView} from './views.js';

/** What the inspector needs of a `QueueExecutor`. */
export type JobSource = {
	/** Lists the jobs, a page at a time. */
	jobs(options?: JobsOptions): Promise<JobsPage>;
	/** One job with its progress. */
	job(event: string, id: string): Promise<JobDetails | undefined>;
	/** Queues a failed job again. */
	retry(event: string, id: string): Promise<boolean>;
	/** Aborts an unfinished job. */
	cancel(event: string, id: string): Promise<boolean>;
};

const pageSize = 100;
const maxLookUps = 50;

/** Reads a queue for the page. Events and ids stay whole here, since the page acts on a job by them. */
export class Jobs {
	readonly #source: JobSource;
	readonly #showsData: boolean;

	constructor(source: JobSource, showsData: boolean) {
		this.#source = source;
		this.#showsData = showsData;
	}

	/**
	A queue cannot be searched by id. So part of one narrows the page, and a whole one is also looked up under each event.

	@param events Those that the bus knows.
	*/
	async list({event, status, id}: ListFilter, cursor: string, events: () => readonly string[]): Promise<JobsView> {
		let lookUps: readonly string[] = [];
		if (id !== '' && cursor === '') {
			lookUps = event === '' ? events().slice(0, maxLookUps) : [event];
		}

		const [page, ...exact] = await Promise.all([
			this.#source.jobs({
				event: event || undefined,
				status: (status as JobStatus) || undefined,
				cursor: cursor || undefined,
				limit: pageSize,
			}),
			...lookUps.map(name => this.#source.job(name, id)),
		]);

		const found = exact.filter(job => job !== undefined).filter(job => status === '' || job.status === status);
		const others = page.jobs.filter(
			job => job.id.includes(id) && !found.some(one => one.id === job.id && one.event === job.event),
		);
		return {rows: [...found, ...others].map(job => this.#rowOf(job)), cursor: page.cursor};
	}

	async read(event: string, id: string): Promise<JobView | undefined> {
		const job = await this.#source.job(event, id);
		return (
			job && {
				...this.#rowOf(job),
				steps: job.steps.map(step => ({
					name: step.name,
					error: 'error' in step ? errorView(step.error, this.#showsData) : undefined,
				})),
				undos: job.undos.filter(undo => !('error' in undo)).map(({name}) => name),
				failedUndos: job.undos.flatMap(undo =>
					'error' in undo ? {name: undo.name, error: errorView(undo.error, this.#showsData)} : [],
				),
			}
		);
	}

	retry(event: string, id: string): Promise<boolean> {
		return this.#source.retry(event, id);
	}

	cancel(event: string, id: string): Promise<boolean> {
		return this.#source.cancel(event, id);
	}

	#rowOf(job: JobSummary): JobRow {
		const {event, id, status, step, waitsFor = []} = job;
		return {
			event,
			id,
			status,
			isCancelled: 'cancelled' in job && job.cancelled === true,
			step,
			waitsFor: waitsFor.map(wait => ({kind: wait.kind, step: wait.step, until: wait.until?.getTime()})),
			submittedAt: job.submittedAt.getTime(),
			startedAt: job.startedAt?.getTime(),
			finishedAt: job.finishedAt?.getTime(),
			error: 'error' in job ? errorView(job.error, this.#showsData) : undefined,
		};
	}
}
