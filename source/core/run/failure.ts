import {Failure, type Owner} from '../../common/owner.js';
import {readSafely} from '../../common/read-safely.js';

/** A failure that the run may end with. */
export class RunFailure extends Failure {
	readonly source: string;
	/**
	Whether an upstream `await next()` has had time to catch it. Until then nobody can knowingly dismiss or replace it.
	*/
	catchable = false;

	constructor(owner: Owner, error: unknown, what: string, source: string) {
		super(owner, error, what);
		this.source = source;
	}
}

/** A failure on its way through the error handlers. */
export type Recovery = {
	failure: RunFailure;
	/** What the outcome names as its source, even if an error handler has put another error in its place. */
	readonly source: string;
	/** The step that recovery goes on with, unless the chain has moved on already. */
	readonly resumeAt: number | undefined;
	readonly isGuarded: boolean;
	/** Whether it was thrown in answer to the run's present failure. */
	readonly replaces: boolean;
};

/** Whether one error has the other as its `cause` or among its `errors`. What cannot be read has not. */
export function wraps(outer: unknown, inner: unknown): boolean {
	return readSafely(() => {
		const {cause, errors} = outer as {cause?: unknown; errors?: unknown};
		const isCause = cause === inner && Object.hasOwn(outer as object, 'cause');
		return isCause || (Array.isArray(errors) && errors.includes(inner));
	}, false);
}
