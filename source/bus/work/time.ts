import {argumentError, checkOptions, hasMethods, quote} from '../../common/arguments.js';
import {noop} from '../../common/promises.js';
import {checkExactName} from '../../core/names.js';
import type {EventName} from '../../core/types/events.js';
import type {Outcome} from '../../core/types/handlers.js';
import type {View} from '../../core/view.js';
import type {SendOptions, WorkExecutor} from '../../executor/work-executor.js';
import {featuresOf} from '../features.js';
import {enqueueKey, type EnqueueOptions} from './work-step.js';

// The methods of a bus that reach Work which no caller waits for.

export function enqueue(view: View, name: EventName, data: unknown, options: EnqueueOptions | undefined): Promise<{id: string} | undefined> {
	let accepted: {id: string} | undefined;
	const answer: Promise<{id: string} | undefined> = (async () => {
		checkOptions(options, {});
		const marked: EnqueueOptions = {...options, [enqueueKey](given) {
			accepted = given;
		}};

		const {status, error} = await (view.core.dispatcher.emit(view, name, data, 'outcome', {options: marked}) as Promise<Outcome>);
		if (status === 'aborted') {
			answer.catch(noop);
		} else if (status !== 'failed') {
			return status === 'completed' ? accepted : undefined;
		}

		throw error;
	})();

	return answer;
}

function executorWith<Method extends 'send' | 'cancel'>(view: View, name: unknown, method: Method): [Required<Pick<WorkExecutor, Method>>, EventName] {
	const {event} = view.resolve(name);
	checkExactName('event', event);
	const executor = featuresOf(view).executorFor(event);
	if (!hasMethods(executor, method)) {
		throw argumentError('executor', `one that has a \`${method}\` method`, executor, `event ${quote(event)}`);
	}

	return [executor as Required<WorkExecutor>, event];
}

export async function send(view: View, name: unknown, id: string, messageName: string, message: unknown, options: SendOptions | undefined): Promise<boolean> {
	const [executor, event] = executorWith(view, name, 'send');
	return executor.send(event, id, messageName, message, options);
}

export async function cancel(view: View, name: unknown, id: string): Promise<boolean> {
	const [executor, event] = executorWith(view, name, 'cancel');
	return executor.cancel(event, id);
}
