import type {Core} from '../core/core.js';
import {Stages} from '../core/plan/stages.js';
import type {Kind, Registration} from '../core/registry/registration.js';
import type {EventName} from '../core/types/events.js';

/** What a run of the event would meet of one kind if it started now, with the most specific name last. */
export function findEnabled({registry, switches}: Core, event: EventName, kind: Kind): Registration[] {
	return new Stages(registry, event)
		.broadestFirst(kind)
		.filter(registration => !switches.passesOver(registration, event));
}
