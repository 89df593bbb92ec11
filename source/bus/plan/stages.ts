import {ANY_EVENT, isPattern} from '../names.js';
import type {Bucket} from '../registry/bucket.js';
import {type Kind, receives, type Registration} from '../registry/registration.js';
import type {Registry} from '../registry/registry.js';
import type {EventName} from '../types/events.js';

/** What is registered for an event, in the order that a run meets it, whether enabled or not. */
export type Stages = Record<'limit' | 'before' | 'any' | 'pattern' | 'handlers' | 'listeners' | 'work' | 'after' | 'error', Registration[]>;

const byTurn = (a: Registration, b: Registration): number => a.priority === b.priority ? a.order - b.order : b.priority - a.priority;

function ordered({registrations}: Bucket, kind: Kind): Registration[] {
	const found: Registration[] = [];
	for (const registration of registrations) {
		if (registration.kind === kind) {
			registration.position = found.push(registration);
		}
	}

	return found.length > 1 ? found.sort(byTurn) : found;
}

/** Whether a registration is a reason to run an event. An ANY_EVENT handler only joins a run that has another. */
export const isAudience = ({kind, event}: Registration): boolean => receives(kind) && (kind !== 'handler' || event !== ANY_EVENT);

/** @param group Narrows the event's own handlers, listeners and Work to one group. */
export function collectStages(registry: Registry, event: EventName, group?: string): Stages {
	const stages: Stages = {limit: [], before: [], any: [], pattern: [], handlers: [], listeners: [], work: [], after: [], error: []};
	const own = registry.buckets.get(event);
	const buckets = registry.patternsFor(event);
	const any = registry.buckets.get(ANY_EVENT);
	if (own !== undefined) {
		buckets.push(own);
	}

	for (const bucket of buckets) {
		const isOwn = bucket === own && !isPattern(event);
		const take = (kind: Kind): Registration[] => isOwn && group !== undefined && receives(kind)
			? ordered(bucket, kind).filter(({groups}) => groups.includes(group))
			: ordered(bucket, kind);

		const handlerStage = isOwn ? 'handlers' : (bucket === any ? 'any' : 'pattern');
		stages[handlerStage] = stages[handlerStage].concat(take('handler'));
		stages.before = stages.before.concat(take('before'));
		stages.listeners = stages.listeners.concat(take('listener'));
		stages.after = stages.after.concat(take('after'));
		stages.work = take('work');

		// For these two the most specific name comes first.
		stages.error = take('error').concat(stages.error);
		stages.limit = take('limit').concat(stages.limit);
	}

	if (buckets.length > 1) {
		stages.before.sort(byTurn);
		stages.listeners.sort(byTurn);
		stages.after.sort(byTurn);
	}

	return stages;
}
