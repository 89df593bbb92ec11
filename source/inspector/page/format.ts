import type {CountsView, JobStatus} from '../views.js';

const clock = new Intl.DateTimeFormat(undefined, {
	hour: '2-digit',
	minute: '2-digit',
	second: '2-digit',
	hourCycle: 'h23',
});
const calendar = new Intl.DateTimeFormat(undefined, {dateStyle: 'medium', timeStyle: 'medium', hourCycle: 'h23'});
const numbers = new Intl.NumberFormat('en');

export const count = (number: number): string => numbers.format(number);

/** The time of day, with the date unless that is today. */
export const moment = (time: number): string =>
	(new Date(time).toDateString() === new Date().toDateString() ? clock : calendar).format(time);

const units = [
	['d', 86_400_000],
	['h', 3_600_000],
	['min', 60_000],
	['s', 1000],
] as const;

function decimalsFor(amount: number): number {
	if (amount < 1) {
		return 2;
	}

	return amount < 10 ? 1 : 0;
}

export function duration(milliseconds: number): string {
	const [unit, size] = units.find(([, size]) => milliseconds >= size) ?? ['ms', 1];
	const amount = milliseconds / size;
	return `${amount.toFixed(decimalsFor(amount))} ${unit}`;
}

/** An estimate is rounded, so that it does not look exact. */
export const countOf = ({counts, estimated}: CountsView, status: JobStatus): string =>
	estimated.includes(status) ? `≈${count(Number(counts[status].toPrecision(2)))}` : count(counts[status]);
