import type {Scope} from '../common/cancellation.js';
import type {ScheduleStore, StoredSchedule} from '../queue/store/schedules.js';
import type {ProducerLink} from './producer-link.js';
import {checkCron, Schedules} from './schedules.js';

export class RedisScheduleStore implements ScheduleStore {
	readonly #link: ProducerLink;
	#ownSchedules: Schedules | undefined;

	constructor(link: ProducerLink) {
		this.#link = link;
	}

	async schedule(schedule: StoredSchedule, scope: Scope): Promise<void> {
		checkCron(schedule);
		await this.#link.persist(scope, () => this.#schedules.set(schedule));
	}

	unschedule(event: string, id: string, scope: Scope): Promise<boolean> {
		return this.#link.persist(scope, async mayHaveRun => (await this.#schedules.remove(event, id)) || mayHaveRun);
	}

	schedules(scope: Scope): Promise<Array<StoredSchedule & {next: number}>> {
		return this.#link.persist(scope, () => this.#schedules.list());
	}

	get #schedules(): Schedules {
		return (this.#ownSchedules ??= new Schedules(this.#link, this.#link.backend, this.#link.keep));
	}
}
