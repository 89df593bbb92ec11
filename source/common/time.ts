import {isObject, maxDelay, rule} from './arguments.js';

/** A number of milliseconds from now, or a Date. One in the past means now. */
export type Moment = number | Date;

/** As far from 1970 as a Date reaches. @internal */
export const maxTime = 8.64e15;

// By its tag, since a frame or a test runner has classes of its own.
const isDate = (value: unknown): value is Date =>
	isObject(value) && Object.prototype.toString.call(value) === '[object Date]';

/** In milliseconds since 1970. @internal */
export const timeOf = (moment: Moment): number => (typeof moment === 'number' ? Date.now() + moment : moment.getTime());

/** @internal */
export const aMoment = rule(
	'a finite number of milliseconds or a valid Date',
	value => (typeof value === 'number' || isDate(value)) && Math.abs(timeOf(value)) <= maxTime,
);

/**
Calls back at a time that may be further off than one timer reaches. Returns the function that calls it off.

@internal
*/
export function atTime(time: number, callback: () => void): () => void {
	let timer: ReturnType<typeof setTimeout>;
	// On workerd, clearing the timer of another request does nothing.
	let isCalledOff = false;
	const fire = (): void => {
		if (!isCalledOff) {
			callback();
		}
	};

	const arm = (): void => {
		const left = Math.max(time - Date.now(), 0);
		timer = left > maxDelay ? setTimeout(arm, maxDelay) : setTimeout(fire, left);
	};

	arm();
	return () => {
		isCalledOff = true;
		clearTimeout(timer);
	};
}
