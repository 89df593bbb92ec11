import {aName, anObject, argumentError, check, checkOptions, quote, rule} from '../../common/arguments.js';
import {type Logger, logWarning} from '../../common/logger.js';
import {warnOfUnknownOptions} from '../../common/near-miss.js';
import type {IfUntyped} from '../../common/untyped.js';
import {refuseTransaction} from '../../executor/contract/transaction.js';
import {type CronReader, nextTick} from '../cron/next-tick.js';
import {TimeZone} from '../cron/time-zone.js';
import type {Codec} from '../format/codec.js';
import {formatFor, secondFormatVersion} from '../format/records.js';
import type {ListedSchedule, StoredSchedule} from '../store/schedules.js';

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

/** The arguments of `schedule`. Given a map of events, the data has to be that of the event. */
export type ScheduleArguments<Events> = IfUntyped<
	Events,
	[event: string, options: ScheduleOptions],
	{
		[Event in keyof Events & string]: [
			event: Event,
			options: Omit<ScheduleOptions, 'data'>
				& (undefined extends Events[Event] ? {readonly data?: Events[Event]} : {readonly data: Events[Event]}),
		];
	}[keyof Events & string]
>;

/** A schedule, as `schedules()` lists it. */
export type Schedule<Event = string> = {
	/** The event whose Work it runs. */
	readonly event: Event;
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
		return aName.test(value) && Boolean(new TimeZone(value as string));
	} catch {
		return false;
	}
});

/** A library would fill in a line of fewer than five fields, and pick a value for `H` anew at each tick. */
const isWhole = (cron: string): boolean => /^(@\w+|\S+(\s+\S+){4,5})$/.test(cron.trim()) && !/\bH\b/.test(cron);

function checkCron(readCron: CronReader, cron: string, timezone: string): void {
	const expected = 'a cron line of five fields, or six with seconds first, that has a next tick';
	let next: number | undefined;
	try {
		next = isWhole(cron) ? nextTick(readCron, cron, timezone, Date.now()) : undefined;
	} catch (error) {
		throw argumentError('cron', `${expected} (${(error as Error).message})`, cron);
	}

	if (next === undefined) {
		throw argumentError('cron', expected, cron);
	}
}

function warnOfAbbreviation(id: string, timezone: string, logger: Logger): void {
	const {abbreviates} = new TimeZone(timezone);
	if (abbreviates !== undefined) {
		logWarning(
			logger,
			`schedule ${quote(id)} has the \`timezone\` ${quote(timezone)}, which is read as ${quote(abbreviates)}. `
				+ 'Give the full name of the zone that you mean.',
		);
	}
}

/** Throws a `TypeError` for options that make no schedule. */
export function toStoredSchedule(
	event: string,
	options: ScheduleOptions,
	{maxBytes, logger, codec}: {readonly maxBytes: number; readonly logger: Logger; readonly codec: Codec},
	readCron: CronReader,
): StoredSchedule {
	check('options', options, anObject);
	check('id', options.id, aName);
	check('cron', options.cron, aName);
	checkOptions(options, {timezone: aTimeZone});
	refuseTransaction('schedule', options);
	warnOfUnknownOptions(logger, 'schedule', options, new Set(['id', 'cron', 'timezone', 'data']), () => 'a schedule');
	const {id, cron, timezone = 'UTC', data} = options;
	checkCron(readCron, cron, timezone);
	warnOfAbbreviation(id, timezone, logger);
	const input = codec.encode('data', data, maxBytes);
	return {
		record: {format: formatFor([input], secondFormatVersion), event, schedule: id, maxBytes, input},
		cron,
		timezone,
	};
}

export function toSchedule({record, cron, timezone, next}: ListedSchedule, codec: Codec): Schedule {
	return {
		event: record.event,
		id: record.schedule,
		cron,
		timezone,
		data: codec.decode(record.input),
		next: new Date(next),
	};
}
