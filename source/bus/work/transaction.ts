import {argumentError} from '../../common/arguments.js';
import type {EventName} from '../../core/types/events.js';
import {checkTransaction} from '../../executor/contract/transaction.js';
import type {WorkExecutor} from '../../executor/contract/work-executor.js';

/**
Throws unless all that an emit would queue can be held to the commit of its transaction. Gives what `checkTransaction` does.

@param awaitsWork Whether the emit would wait for the result of Work.
*/
export function checkEmitInTransaction(
	event: EventName,
	transaction: unknown,
	executor: WorkExecutor,
	awaitsWork: boolean,
): object {
	const checked = checkTransaction(executor, transaction);
	if (awaitsWork) {
		throw argumentError(
			'event',
			'one without Work, as no result can come before the commit of `transaction` (use `enqueue`)',
			event,
		);
	}

	return checked;
}
