import {aTimeout, checkOptions, quote} from '../../common/arguments.js';
import {abortError, watch} from '../../common/cancellation.js';
import {defer, noop} from '../../common/promises.js';
import type {Binding} from '../../core/binding.js';
import {listOf} from '../../core/names.js';
import type {EventName} from '../../core/types/events.js';
import type {View} from '../../core/view.js';
import type {WaitOptions} from '../types/options.js';
import {listenFor} from './listen-for.js';

export function waitFor(
	view: View,
	events: unknown,
	options: WaitOptions = {},
	shape: (data: unknown, event: EventName) => unknown,
): Promise<unknown> {
	const {promise, resolve, reject} = defer<unknown>();
	const subject = (): string =>
		`The wait for ${listOf('event', events as EventName)
			.map(name => quote(name))
			.join(' or ')}`;

	// Building an error is costly, so the removal that follows every outcome must not build one.
	let isSettled = false;
	let binding: Binding | undefined;
	const settleWith = (settle: (value: unknown) => void, value: unknown): void => {
		isSettled = true;
		settle(value);
		binding?.subscription();
	};

	// Whoever aborted or removed the wait knows, and the caller may not have got to awaiting it.
	const giveUp = (reason: unknown): void => {
		promise.catch(noop);
		settleWith(reject, reason);
	};

	try {
		checkOptions(options, {timeout: aTimeout});
		binding = listenFor(view, events, options, {
			name: 'waitFor',
			onEvent(data, event) {
				settleWith(resolve, shape(data, event));
			},
			onError(error) {
				settleWith(reject, error);
			},
		});
	} catch (error) {
		return Promise.reject(error);
	}

	// A monitor listener may have emitted the event as soon as the waiter subscribed.
	if (isSettled) {
		binding.subscription();
		return promise;
	}

	binding.onEnd(watch({signal: options.signal, timeout: options.timeout, subject}, giveUp));
	binding.onEnd(() => {
		if (!isSettled) {
			giveUp(view.core.lifetime.reason ?? abortError(`${subject()} was removed`));
		}
	});

	return promise;
}
