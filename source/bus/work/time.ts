import {anObject, argumentError, hasMethods, quote} from '../../common/arguments.js';
import {logWarning} from '../../common/logger.js';
import {defer, noop} from '../../common/promises.js';
import {checkExactName} from '../../core/names.js';
import type {EventName} from '../../core/types/events.js';
import type {Outcome} from '../../core/types/run.js';
import type {View} from '../../core/view.js';
import {refuseTransaction} from '../../executor/contract/transaction.js';
import type {SendOptions, WorkExecutor} from '../../executor/contract/work-executor.js';
import {featuresOf} from '../features.js';
import {enqueueKey, type EnqueueOptions} from './work-step.js';

// The methods of a bus that reach Work which no caller waits for.

export function enqueue(
	view: View,
	name: EventName,
	data: unknown,
	options: EnqueueOptions | undefined,
): Promise<{id: string} | undefined> {
	const {promise, resolve, reject} = defer<{id: string} | undefined>();
	let accepted: {id: string} | undefined;
	const marked: EnqueueOptions = Object.assign({}, options, {
		[enqueueKey](given: {id: string}) {
			accepted = given;
		},
	});

	// Options that are no object go on as they are, to be refused there.
	const outcome = view.core.dispatcher.emit(view, name, data, 'outcome', {
		options: options === undefined || anObject.test(options) ? marked : options,
	}) as Promise<Outcome>;
	outcome.then(({status, error}) => {
		// Only `destroy()` aborts a run whose Work was accepted, and that does not take the accepting back.
		if (status === 'completed' || (status === 'aborted' && accepted !== undefined)) {
			resolve(accepted);
		} else if (status === 'aborted') {
			promise.catch(noop);
			reject(error);
		} else if (status === 'failed') {
			reject(error);
		} else {
			resolve(undefined);
		}
	}, reject);

	return promise;
}

function executorWith(view: View, name: unknown, method: 'send' | 'cancel'): [Required<WorkExecutor>, EventName] {
	const {event} = view.resolve(name);
	checkExactName('event', event);
	const executor = featuresOf(view).executorFor(event);
	if (!hasMethods(executor, method)) {
		throw argumentError('executor', `one that has a \`${method}\` method`, executor, `event ${quote(event)}`);
	}

	return [executor as Required<WorkExecutor>, event];
}

/** A destroyed bus has forgotten which executor an event's Work had, so its `false` says nothing of a queue. */
function warnIfDestroyed({core}: View, method: string, event: EventName, wasFound: boolean): boolean {
	if (!wasFound && core.destroyed) {
		logWarning(core.logger, `${method}() found nothing for event ${quote(event)}, perhaps as the bus was destroyed.`);
	}

	return wasFound;
}

export async function send(
	view: View,
	name: unknown,
	id: string,
	messageName: string,
	message: unknown,
	options: SendOptions | undefined,
): Promise<boolean> {
	const [executor, event] = executorWith(view, name, 'send');
	const wasFound = await executor.send(event, id, messageName, message, options);
	if (wasFound) {
		featuresOf(view).sent(event, id, messageName);
	}

	return warnIfDestroyed(view, 'send', event, wasFound);
}

export async function cancel(view: View, name: unknown, id: string, options: unknown): Promise<boolean> {
	refuseTransaction('cancel', options);
	const [executor, event] = executorWith(view, name, 'cancel');
	return warnIfDestroyed(view, 'cancel', event, await executor.cancel(event, id));
}
