import {getNextMillis, JobScheduler, type RedisQueueBackend} from 'bullmq';
import {argumentError} from '../common/arguments.js';
import {noop} from '../common/promises.js';
import {digestOf, type TickRecord} from '../queue/format/records.js';
import type {StoredSchedule} from '../queue/store.js';
import {removalFor} from './put.js';
import type {QueueLink} from './queue-link.js';
import {repeatStrategy} from './repeat-strategy.js';

const schedulerIdFor = (event: string, id: string): string => `cb-${digestOf(event, id)}`;

/** Throws unless BullMQ can find a tick for the line. Its parser would take fewer than five fields, and fill in the rest, and pick a value for `H` anew at each tick. */
export function checkCron({cron, timezone}: StoredSchedule): void {
	let problem = '';
	try {
		if (
			/^(@\w+|\S+(\s+\S+){4,5})$/.test(cron.trim())
			&& !/\bH\b/.test(cron)
			&& getNextMillis(Date.now(), {pattern: cron, tz: timezone}) !== undefined
		) {
			return;
		}
	} catch (error) {
		problem = ` (${(error as Error).message})`;
	}

	throw argumentError(
		'cron',
		`a cron line of five fields, or six with seconds first, that has a next tick${problem}`,
		cron,
	);
}

/** A queue's schedules, as BullMQ's job schedulers. Each method is safe to repeat. */
export class Schedules {
	readonly #link: QueueLink;
	readonly #scheduler: JobScheduler<RedisQueueBackend>;
	readonly #keep: number;

	constructor(link: QueueLink, backend: RedisQueueBackend, keep: number) {
		this.#link = link;
		this.#keep = keep;
		this.#scheduler = new JobScheduler(
			link.name,
			{connection: link.commands.client, prefix: link.prefix, settings: {repeatStrategy}},
			() => backend,
		).on('error', noop);
	}

	async set({record, cron, timezone}: StoredSchedule): Promise<void> {
		const id = schedulerIdFor(record.event, record.schedule);
		const earlier = await this.#scheduler.getScheduler(id);

		// Replacing drops a tick that is due, and every process of a service may set its schedules as it starts.
		const isSame =
			earlier?.pattern === cron
			&& earlier.tz === timezone
			&& JSON.stringify(earlier.template?.data) === JSON.stringify(record);
		if (!isSame || (await this.#link.commands.client.exists(`${this.#link.base}repeat:${id}:${earlier.next}`)) === 0) {
			await this.#scheduler.upsertJobScheduler(
				id,
				{pattern: cron, tz: timezone},
				record.event,
				record,
				removalFor(this.#keep),
				{override: true},
			);
		}
	}

	async remove(event: string, id: string): Promise<boolean> {
		return (await this.#scheduler.removeJobScheduler(schedulerIdFor(event, id))) === 0;
	}

	async list(): Promise<Array<StoredSchedule & {next: number}>> {
		const all = await this.#scheduler.getJobSchedulers<TickRecord>(0, -1, true);
		return all
			.filter(stored => stored?.template?.data?.schedule !== undefined)
			.map(({template, pattern, tz, next}) => ({record: template!.data!, cron: pattern!, timezone: tz!, next: next!}));
	}
}
