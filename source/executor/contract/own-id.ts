import {Ambient} from '../../common/ambient.js';
import {quote} from '../../common/arguments.js';
import {type Logger, logWarning} from '../../common/logger.js';

/*
A step that enqueues the id of its own submission joins that submission, so nothing new ever runs. The step calls
`bus.enqueue` as any other code does, and only its asynchronous context tells it apart from a duplicate that comes from
outside.
*/

const runningKey = /* @__PURE__ */ new Ambient<string>();

/**
Starts the steps of the submission that has this key. On Node 20 and 22 an AsyncLocalStorage slows every promise of the
process, so it is only for Work that was given an `id`, and is no subscriber's.
*/
export const runAsSubmission = <Result>(key: string, start: () => Result): Result => runningKey.run(key, start);

/** The key of the submission that the calling code runs in, if that was started by `runAsSubmission`. */
export const runningSubmissionKey = (): string | undefined => runningKey.value;

export function warnOfOwnId(logger: Logger, event: string | symbol | undefined, id: string): void {
	const ofEvent = event === undefined ? '' : ` of event ${quote(event)}`;
	logWarning(
		logger,
		`a step enqueued the id ${quote(id)}${ofEvent}, which is that of the submission that it runs in, so nothing was added. `
			+ 'Give the new Work an `id` of its own.',
	);
}
