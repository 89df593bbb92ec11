import type {Core} from '../core.js';
import type {Binding} from '../registry/binding.js';
import {type Invoke, passed} from '../registry/registration.js';
import {callAlone} from '../run/start.js';

/** Stands in for a listener in runs, and calls it alone once they have ceased for `delay` milliseconds. */
export function withDebounce(invoke: Invoke, delay: number, core: Core, binding: Binding): Invoke {
	let timer: ReturnType<typeof setTimeout> | undefined;

	const cancel = (): void => {
		if (timer !== undefined) {
			clearTimeout(timer);
			timer = undefined;
			core.activity.release();
		}
	};

	binding.onEnd(cancel);
	return (data, event) => {
		// Its `when` may have disposed it.
		if (binding.subscription.disposed) {
			return passed;
		}

		core.activity.hold();
		cancel();
		timer = setTimeout(() => {
			timer = undefined;
			const listener = binding.registrationFor(event);
			if (listener !== undefined && !core.switches.passesOver(listener, event)) {
				callAlone(core, {...listener, invoke}, event, data);
			}

			core.activity.release();
		}, delay);

		return passed;
	};
}
