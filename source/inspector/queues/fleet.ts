import {argumentError} from '../../common/arguments.js';
import type {EntryView, JobLink, JobView} from '../views.js';
import {outcomeOf} from '../words.js';
import {InspectedQueue} from './inspected-queue.js';
import type {JobSource} from './job-source.js';
import {viewOf} from './job-views.js';

/** The queues of one inspector, and the links between their jobs. */
export class Fleet {
	readonly #queues = new Map<string, InspectedQueue>();
	readonly #showsData: boolean;

	/** Queues in two stores may have one name. The later ones get a number after a colon, which no name has. */
	constructor(sources: readonly JobSource[], showsData: boolean) {
		this.#showsData = showsData;
		for (const source of new Set(sources)) {
			const queue = new InspectedQueue(source, showsData);
			const name = queue.reader?.queue ?? 'queue';
			const namesakes = this.names.filter(other => other.split(':')[0] === name).length;
			this.#queues.set(namesakes === 0 ? name : `${name}:${namesakes + 1}`, queue);
		}
	}

	get names(): string[] {
		return [...this.#queues.keys()];
	}

	get hasReaders(): boolean {
		return this.#queues.size > 0 && [...this.#queues.values()].every(({reader}) => reader !== undefined);
	}

	/** An empty name stands for the first. */
	queue(name: string): InspectedQueue {
		const queue = this.#queues.get(name || this.names[0]!);
		if (queue === undefined) {
			throw argumentError('queue', `one of ${this.names.join(', ')}`, name);
		}

		return queue;
	}

	/** Gives nothing for a job on a queue that is not inspected. */
	async outcomeOf({queue, event, id}: JobLink): Promise<JobLink['outcome']> {
		const source = this.#queues.get(queue)?.source;
		if (source === undefined) {
			return undefined;
		}

		const job = await source.job(event, id);
		return job === undefined ? 'gone' : outcomeOf({status: job.status, isCancelled: job.cancelled === true});
	}

	/** A job with where its parent, its children and its subscribers stand. */
	async read(name: string, event: string, id: string): Promise<JobView | undefined> {
		const queue = this.queue(name);
		const story = await queue.story(event, id);
		if (story === undefined) {
			return undefined;
		}

		const follow = async (link: JobLink): Promise<JobLink> => {
			const here = {...link, queue: link.queue === queue.reader?.queue ? name || link.queue : link.queue};

			// Another queue's trouble must not hide this job.
			return {...here, outcome: await this.outcomeOf(here).catch(() => undefined)};
		};

		// An event that was collected into the job of an earlier one never had a job of its own.
		const followEntry = async (entry: EntryView): Promise<EntryView> => {
			const job = entry.job && (await follow(entry.job));
			return {...entry, job: entry.collects !== undefined && job?.outcome === 'gone' ? undefined : job};
		};

		const view = viewOf(story, this.#showsData);
		const [parent, timeline] = await Promise.all([
			view.parent && follow(view.parent),
			Promise.all(view.timeline.map(followEntry)),
		]);
		return {...view, parent, timeline};
	}
}
