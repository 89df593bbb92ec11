import type {Core} from '../../core/core.js';
import {skippingPlan} from '../../core/plan/plan.js';
import type {Invoke, Registration} from '../../core/registry/registration.js';
import {listenerSteps} from '../../core/run/listeners.js';
import type {EventName} from '../../core/types/events.js';
import {probings} from '../probing/probing.js';

/** Calls one listener outside any emit, as a run of its own, so that its failures go where a listener's failures go. */
export function callAlone(core: Core, listener: Registration, invoke: Invoke, event: EventName, data: unknown): void {
	if (!core.switches.passesOver(listener, event)) {
		const {errorHandlers} = core.planner.plans.get(event) ?? core.planner.compile(event);
		const watcher = probings.get(core.dispatcher);
		core.dispatcher.dispatch(
			{
				...skippingPlan,
				skips: false,
				isPlain: watcher === undefined,
				watcher,
				steps: listenerSteps([{...listener, invoke}]),
				errorHandlers,
			},
			event,
			data,
			'none',
		);
	}
}
