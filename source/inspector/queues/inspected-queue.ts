import {type HasReader, type JobStory, type QueueReader, readerKey} from '../../queue/producer/queue-reader.js';
import {plainTimelineOf} from '../../queue/producer/timeline.js';
import {type JobStatus, jobStatuses, type JobsView, type ListFilter, type QueueView} from '../views.js';
import type {JobSource} from './job-source.js';
import {rowOf} from './job-views.js';

const pageSize = 100;
const maxLookUps = 50;

/** Reads one queue for the page. */
export class InspectedQueue {
	readonly source: JobSource;
	/** Something that only has the methods of a `QueueExecutor`, or that comes from another copy of chainbus, has none. */
	readonly reader: QueueReader | undefined;
	readonly #showsData: boolean;

	constructor(source: JobSource, showsData: boolean) {
		this.source = source;
		this.reader = (source as Partial<HasReader>)[readerKey]?.();
		this.#showsData = showsData;
	}

	async overview(): Promise<QueueView> {
		const {counts, estimated, liveWorkers, limits, oldestWaiting, schedules, subscribers} =
			await this.reader!.overview();
		return {
			counts,
			estimated,
			liveWorkers,
			limits,
			oldestWaiting: oldestWaiting && rowOf(oldestWaiting, this.#showsData),
			schedules: schedules.map(schedule => ({...schedule, next: schedule.next.getTime()})),
			subscribers,
		};
	}

	/**
	A queue cannot be searched by id. So part of one narrows the page, and a whole one is also looked up under each event.

	@param eventsOfBus Those that the inspector's bus knows, if it has one.
	*/
	async list(filter: ListFilter, cursor: string, eventsOfBus: () => readonly string[]): Promise<JobsView> {
		const {event, status} = filter;
		const id = filter.id.trim();
		let lookUps: readonly string[] = [];
		if (id !== '' && cursor === '') {
			lookUps = event === '' ? await this.#likelyEvents(eventsOfBus()) : [event];
		}

		const [page, ...exact] = await Promise.all([
			this.source.jobs({
				event: event || undefined,
				status: (status as JobStatus) || undefined,
				cursor: cursor || undefined,
				limit: pageSize,
			}),
			...lookUps.flatMap(name => [...new Set([filter.id, id])].map(given => this.source.job(name, given))),
		]);

		const found = exact.filter(job => job !== undefined).filter(job => status === '' || job.status === status);
		const others = page.jobs.filter(
			job => job.id.includes(id) && !found.some(one => one.id === job.id && one.event === job.event),
		);
		return {rows: [...found, ...others].map(job => rowOf(job, this.#showsData)), cursor: page.cursor};
	}

	async story(event: string, id: string): Promise<JobStory | undefined> {
		if (this.reader !== undefined) {
			return this.reader.story(event, id, this.#showsData);
		}

		const job = await this.source.job(event, id);
		return job && {...job, timeline: plainTimelineOf(job), parent: undefined, retries: 0, hasMoreChildren: false};
	}

	/** The events on the first page of each status, and those of the bus. */
	async #likelyEvents(eventsOfBus: readonly string[]): Promise<string[]> {
		const pages = await Promise.all(jobStatuses.map(status => this.source.jobs({status, limit: pageSize})));
		const listed = new Set(pages.flatMap(({jobs}) => jobs.map(job => job.event)));
		return [...new Set([...[...listed].slice(0, maxLookUps), ...eventsOfBus.slice(0, maxLookUps)])];
	}
}
