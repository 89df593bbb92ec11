import {JobScheduler, type RedisQueueBackend} from 'bullmq';
import type {Scope} from '../common/cancellation.js';
import {noop} from '../common/promises.js';
import {digestOf, type TickRecord} from '../queue/format/records.js';
import type {ListedSchedule, ScheduleStore, StoredSchedule} from '../queue/store/schedules.js';
import type {ProducerLink} from './producer-link.js';
import {removalFor} from './put.js';
import {repeatStrategy} from './repeat-strategy.js';
import {pastTakenTicks} from './taken-ticks.js';

const schedulerIdFor = (event: string, id: string): string => `cb-${digestOf(event, id)}`;

/** A queue's schedules, as BullMQ's job schedulers. */
export class RedisScheduleStore implements ScheduleStore {
	readonly #link: ProducerLink;
	#ownScheduler: JobScheduler<RedisQueueBackend> | undefined;

	constructor(link: ProducerLink) {
		this.#link = link;
	}

	schedule({record, cron, timezone}: StoredSchedule, scope: Scope): Promise<void> {
		const link = this.#link;
		const id = schedulerIdFor(record.event, record.schedule);
		const removal = removalFor(link.keep);
		const revision = [cron, timezone, JSON.stringify(record), JSON.stringify(removal)];
		return link.persist(scope, async () => {
			if ((await link.script('reviseSchedule', [], id, Date.now(), ...revision)) === 1) {
				return;
			}

			const repeat = {pattern: cron, tz: timezone};
			const options = {...removal, prevMillis: await pastTakenTicks(link, id, repeat, Date.now())};
			await this.#scheduler.upsertJobScheduler(id, repeat, record.event, record, options, {override: true});
			await link.script('expireLatestTick', [], id);
		});
	}

	unschedule(event: string, id: string, scope: Scope): Promise<boolean> {
		const schedulerId = schedulerIdFor(event, id);
		return this.#link.persist(scope, async mayHaveRun => {
			const wasThere = (await this.#scheduler.removeJobScheduler(schedulerId)) === 0;
			await this.#link.script('expireLatestTick', [], schedulerId);
			return wasThere || mayHaveRun;
		});
	}

	async schedules(scope: Scope): Promise<ListedSchedule[]> {
		const all = await this.#link.read(scope, () => this.#scheduler.getJobSchedulers<TickRecord>(0, -1, true));
		return all
			.filter(stored => stored?.template?.data?.schedule !== undefined)
			.map(({template, pattern, tz, next}) => ({record: template!.data!, cron: pattern!, timezone: tz!, next: next!}));
	}

	get #scheduler(): JobScheduler<RedisQueueBackend> {
		const {name, commands, prefix, backend} = this.#link;
		const options = {connection: commands.client, prefix, settings: {repeatStrategy}};
		this.#ownScheduler ??= new JobScheduler(name, options, () => backend).on('error', noop);
		return this.#ownScheduler;
	}
}
