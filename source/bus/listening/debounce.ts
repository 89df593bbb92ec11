import {type Binding, registrationFor} from '../../core/binding.js';
import type {Core} from '../../core/core.js';
import {unwatched} from '../../core/options/conditions.js';
import type {Invoke} from '../../core/registry/registration.js';
import {callAlone} from './call-alone.js';

/** Stands in for a listener in runs, and calls it alone once they have ceased for `delay` milliseconds. */
export function withDebounce(invoke: Invoke, delay: number, core: Core, binding: Binding): Invoke {
	const {drainTracker} = core.dispatcher;
	let timer: ReturnType<typeof setTimeout> | undefined;

	const cancel = (): void => {
		if (timer !== undefined) {
			clearTimeout(timer);
			timer = undefined;
			drainTracker.release();
		}
	};

	binding.onEnd(cancel);
	return unwatched((data, event) => {
		// Its `when` may have disposed it.
		if (binding.subscription.disposed) {
			return;
		}

		drainTracker.hold();
		cancel();
		const ownTimer = setTimeout(() => {
			// On workerd, clearing the timer of another request does nothing.
			if (timer !== ownTimer) {
				return;
			}

			timer = undefined;
			const listener = registrationFor(binding, event);
			if (listener !== undefined) {
				callAlone(core, listener, invoke, event, data);
			}

			drainTracker.release();
		}, delay);
		timer = ownTimer;
	});
}
