import {quote} from '../common/arguments.js';
import {recognise} from './recognise.js';

/** A handler called `next()` a second time in one run. */
export class NextCalledTwiceError extends Error {
	/** The handler's id, else its function name, else its position. */
	readonly handler: string;
	/** The event that was being handled. */
	readonly event: string | symbol;

	constructor(handler: string, event: string | symbol) {
		super(`Handler ${quote(handler)} of event ${quote(event)} called next() twice`);
		this.name = 'NextCalledTwiceError';
		this.handler = handler;
		this.event = event;
	}
}

recognise(NextCalledTwiceError, 'NextCalledTwiceError');
