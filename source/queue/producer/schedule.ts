import {aName, anObject, check, checkOptions, rule} from '../../common/arguments.js';
import type {Logger} from '../../common/logger.js';
import {warnOfNearMisses} from '../../common/near-miss.js';
import {decode, encode} from '../format/codec.js';
import {secondFormatVersion} from '../format/records.js';
import type {StoredSchedule} from '../store.js';

/** Options of `schedule`. */
export type ScheduleOptions = {
	/** Names the schedule among those of its event. Each tick's job has the id `<id>/<its time in ISO 8601>`. */
	readonly id: string;
	/** Five fields, or six with seconds first. */
	readonly cron: string;
	/**
	An IANA time zone, such as `Europe/Lisbon`.

	@defaultValue 'UTC'
	*/
	readonly timezone?: string | undefined;
	/** The input of every tick's Work. */
	readonly data?: unknown;
};

/** A schedule, as `schedules()` lists it. */
export type Schedule = {
	/** The event whose Work it runs. */
	readonly event: string;
	/** As it was given. */
	readonly id: string;
	/** As it was given. */
	readonly cron: string;
	/** The zone that `cron` is read in. */
	readonly timezone: string;
	/** The input of every tick's Work. */
	readonly data: unknown;
	/** Its next tick, which is in the past while no worker has taken it. */
	readonly next: Date;
};

const aTimeZone = rule('an IANA time zone, such as "Europe/Lisbon"', value => {
	try {
		return aName.test(value) && Boolean(new Intl.DateTimeFormat('en', {timeZone: value as string}));
	} catch {
		return false;
	}
});

export function toStoredSchedule(
	event: string,
	options: ScheduleOptions,
	maxBytes: number,
	logger: Logger,
): StoredSchedule {
	check('options', options, anObject);
	check('id', options.id, aName);
	check('cron', options.cron, aName);
	checkOptions(options, {timezone: aTimeZone});
	warnOfNearMisses(logger, options, new Set(['id', 'cron', 'timezone', 'data']), () => 'a schedule');
	const {id, cron, timezone = 'UTC', data} = options;
	return {
		record: {format: secondFormatVersion, event, schedule: id, maxBytes, input: encode('data', data, maxBytes)},
		cron,
		timezone,
	};
}

export function toSchedule({
	record: {event, schedule, input},
	cron,
	timezone,
	next,
}: StoredSchedule & {readonly next: number}): Schedule {
	return {event, id: schedule, cron, timezone, data: decode(input), next: new Date(next)};
}
