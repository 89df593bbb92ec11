import {recognise} from './recognise.js';

/** A run, handler, submission, attempt or wait took longer than its `timeout`. */
export class TimeoutError extends Error {
	/** The limit that was passed, in milliseconds. */
	readonly timeout: number;

	constructor(message: string, timeout: number) {
		super(message);
		this.name = 'TimeoutError';
		this.timeout = timeout;
	}
}

recognise(TimeoutError, 'TimeoutError');
