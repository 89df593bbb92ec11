import type {Scope} from '../../common/cancellation.js';
import type {TickRecord} from '../format/records.js';

export type StoredSchedule = {readonly record: TickRecord; readonly cron: string; readonly timezone: string};

export type ScheduleStore = {
	/** Throws a `TypeError`, and stores nothing, if the cron line gives no tick. */
	schedule(schedule: StoredSchedule, scope: Scope): Promise<void>;
	unschedule(event: string, id: string, scope: Scope): Promise<boolean>;
	schedules(scope: Scope): Promise<Array<StoredSchedule & {readonly next: number}>>;
};
