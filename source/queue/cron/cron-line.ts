import {quote} from '../../common/arguments.js';

/** The readings of a clock and a calendar that a cron line stands for. It knows nothing of time zones. */
export type CronLine = {
	/** Each in rising order. */
	readonly seconds: readonly number[];
	readonly minutes: readonly number[];
	readonly hours: readonly number[];
	/** Asks the date's UTC fields. */
	hasDay(date: Date): boolean;
};

type Field = {readonly name: string; readonly min: number; readonly max: number; readonly names?: readonly string[]};
type DayTest = (date: Date) => boolean;

const second: Field = {name: 'second', min: 0, max: 59};
const minute: Field = {name: 'minute', min: 0, max: 59};
const hour: Field = {name: 'hour', min: 0, max: 23};
const dayOfMonth: Field = {name: 'day of the month', min: 1, max: 31};
const month: Field = {
	name: 'month',
	min: 1,
	max: 12,
	names: 'jan feb mar apr may jun jul aug sep oct nov dec'.split(' '),
};
/** Sunday is both 0 and 7. */
const dayOfWeek: Field = {name: 'day of the week', min: 0, max: 7, names: 'sun mon tue wed thu fri sat'.split(' ')};

const namedLines = new Map([
	['@yearly', '0 0 1 1 *'],
	['@annually', '0 0 1 1 *'],
	['@monthly', '0 0 1 * *'],
	['@weekly', '0 0 * * 0'],
	['@weekdays', '0 0 * * 1-5'],
	['@weekends', '0 0 * * 0,6'],
	['@daily', '0 0 * * *'],
	['@hourly', '0 * * * *'],
	['@minutely', '* * * * *'],
	['@secondly', '* * * * * *'],
]);

const isWildcard = (text: string): boolean => text === '*' || text === '?';

function readValue(text: string, {name, min, max, names = []}: Field): number {
	const value = /^\d+$/.test(text) ? Number(text) : min + names.indexOf(text.toLowerCase());
	if (value < min || value > max) {
		throw new SyntaxError(`the ${name} goes from ${min} to ${max}, and cannot be ${quote(text)}`);
	}

	return value;
}

/** One entry of a list: a wildcard, a value or a range, with or without a step. */
function readEntry(entry: string, field: Field): number[] {
	const [, start, end, step] = /^([^-/]+)(?:-([^-/]+))?(?:\/0*([1-9]\d*))?$/.exec(entry) ?? [];
	if (start === undefined) {
		throw new SyntaxError(`the ${field.name} cannot be ${quote(entry)}`);
	}

	const isAll = isWildcard(start) && end === undefined;
	const first = isAll ? field.min : readValue(start, field);
	let last = first;
	if (end !== undefined) {
		last = readValue(end, field);
	} else if (isAll || step !== undefined) {
		last = field.max;
	}

	if (last < first) {
		throw new SyntaxError(`the range ${quote(entry)} of the ${field.name} runs backwards`);
	}

	const values: number[] = [];
	for (let value = first; value <= last; value += Number(step ?? 1)) {
		values.push(value);
	}

	return values;
}

function readList(text: string, field: Field): number[] {
	const values = new Set(text.split(',').flatMap(entry => readEntry(entry, field)));
	return [...values].sort((a, b) => a - b);
}

function daysLeftInMonth(date: Date): number {
	const lastDay = new Date(Date.UTC(date.getUTCFullYear(), date.getUTCMonth() + 1, 0));
	return lastDay.getUTCDate() - date.getUTCDate();
}

/** `L` is the month's last day. */
function readDayOfMonth(entry: string): DayTest {
	if (entry === 'L') {
		return date => daysLeftInMonth(date) === 0;
	}

	const days = readEntry(entry, dayOfMonth);
	return date => days.includes(date.getUTCDate());
}

/** `5L` is the month's last Friday, and `5#2` its second. */
function readDayOfWeek(entry: string): DayTest {
	const [, days = entry, last, nth] = /^([^-/]+)(?:(L)|#0*([1-5]))$/.exec(entry) ?? [];
	const weekdays = readEntry(days, dayOfWeek).map(day => day % 7);
	return date =>
		weekdays.includes(date.getUTCDay())
		&& (last === undefined || daysLeftInMonth(date) < 7)
		&& (nth === undefined || Math.ceil(date.getUTCDate() / 7) === Number(nth));
}

/** Throws a `SyntaxError` that says what is wrong with the line. */
export function readCronLine(line: string): CronLine {
	const fields = (namedLines.get(line.trim()) ?? line).match(/\S+/g) ?? [];
	if (fields.length !== 5 && fields.length !== 6) {
		throw new SyntaxError(`it has ${fields.length}`);
	}

	const [minutes = '', hours = '', monthDays = '', months = '', weekdays = ''] = fields.slice(-5);
	const monthNumbers = readList(months, month);

	// As in crontab, a line that names days in both fields ticks on either.
	const dayTests = [
		...(isWildcard(monthDays) ? [] : monthDays.split(',').map(entry => readDayOfMonth(entry))),
		...(isWildcard(weekdays) ? [] : weekdays.split(',').map(entry => readDayOfWeek(entry))),
	];
	return {
		seconds: fields.length === 6 ? readList(fields[0], second) : [0],
		minutes: readList(minutes, minute),
		hours: readList(hours, hour),
		hasDay: date =>
			monthNumbers.includes(date.getUTCMonth() + 1) && (dayTests.length === 0 || dayTests.some(test => test(date))),
	};
}
