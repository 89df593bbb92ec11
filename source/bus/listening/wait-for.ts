import {aDelay, checkOptions, quote} from '../../common/arguments.js';
import {abortError, watch} from '../../common/cancellation.js';
import {listOf} from '../names.js';
import type {EventName} from '../types/events.js';
import type {WaitOptions} from '../types/options.js';
import type {View} from '../view.js';
import {receive} from './receive.js';

export function waitFor(view: View, events: unknown, options: WaitOptions = {}, shape: (data: unknown, event: EventName) => unknown): Promise<unknown> {
	return new Promise((resolve, reject) => {
		checkOptions(options, {timeout: aDelay});
		const subject = (): string => `The wait for ${listOf('event', events as EventName).map(name => quote(name)).join(' or ')}`;

		// Building an error is costly, so the removal that follows every outcome must not build one.
		let isSettled = false;
		let binding: ReturnType<typeof receive> | undefined = undefined;
		const settleWith = (settle: (value: unknown) => void, value: unknown): void => {
			isSettled = true;
			settle(value);
			binding?.subscription();
		};

		const fail = (error: unknown): void => {
			settleWith(reject, error);
		};

		binding = receive(view, events, options, {
			name: 'waitFor',
			onEvent(data, event) {
				settleWith(resolve, shape(data, event));
			},
			onError: fail,
		});

		// A monitor listener may have emitted the event as soon as the waiter subscribed.
		if (isSettled) {
			binding.subscription();
			return;
		}

		binding.onEnd(watch({signal: options.signal, timeout: options.timeout, subject}, fail));
		binding.onEnd(() => {
			if (!isSettled) {
				reject(view.core.destroyReason ?? abortError(`${subject()} was removed`));
			}
		});
	});
}
