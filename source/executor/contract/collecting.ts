/*
Debouncing and batching are one mechanism. An event goes into the submission of its subscriber and key that has not
started, and makes one only if there is none. Each event moves that submission's time to `wait` from now, but never past
`maxWait` from its first event.
*/

export type Collecting = {
	/** A `debounce` keeps only the latest event, and a `batch` all of them. */
	readonly kind: 'debounce' | 'batch';
	readonly wait: number;
	readonly maxWait: number;
	/** With this many events it is due at once, and takes no more. */
	readonly size: number;
};

/** Under this option a subscriber's submission has its `Collecting`. The input of a batch is then a list of one event. */
export const collectingKey = Symbol('collecting');

export const dueTimeOf = ({wait, maxWait}: Collecting, firstAt: number, now: number): number =>
	Math.min(now + wait, firstAt + maxWait);
