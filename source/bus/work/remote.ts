import type {Scope} from '../../common/cancellation.js';
import type {ChildEmitter} from '../../common/children.js';
import {meetWorkerKey} from '../../common/copies.js';
import type {EventName} from '../../core/types/events.js';
import {findView} from '../../core/view.js';
import type {SubmitOptions, SubmittingRun} from '../../executor/contract/work-executor.js';
import {featuresOf} from '../features.js';
import type {Observation} from '../probing/probing.js';
import {
	type MatchingSubscribers,
	type Subscriber,
	subscriberKind,
	subscriberOf,
} from '../subscribers/matching-subscribers.js';
import {checkExecutorsForWorker} from './other-copies.js';
import {Submitter} from './submitter.js';
import {keyFrom} from './work-step.js';

export {keyFrom} from './work-step.js';
export type {MatchingSubscribers, Subscriber} from '../subscribers/matching-subscribers.js';
export type {Carrier} from '../probing/activity.js';
export {type Observation, observedRuns, probings, type WorkObservation} from '../probing/probing.js';

/** A submission as the tools of its bus see it, if that has any. */
export const observedOf = (run: SubmittingRun | undefined): Observation | undefined =>
	run instanceof Submitter ? run.watcher : undefined;

/** What a worker needs of its bus so that steps can emit. Gives nothing for an object that only has a `getWork`. */
export const childEmitterOf = (bus: unknown): (ChildEmitter & {readonly lifetime: Scope}) | undefined =>
	findView(bus)?.core.dispatcher;

/** What a worker needs of its bus's subscribers. */
export type Subscribers = {
	/** Those who would hear of the event if it succeeded now. */
	matching(event: string): MatchingSubscribers;
	/** Those who would hear of its failure, if any would. */
	matchingFailure(event: string): MatchingSubscribers | undefined;
	find(name: string): Subscriber | undefined;
	names(): string[];
	/** The full names and patterns whose successes it is registered for. */
	eventsOf(name: string): EventName[];
};

/** What the `key` of an event's Work gives for this data, if it has one, and its `perKey`. */
export function orderKeyFor(bus: unknown, name: string, data: unknown): Pick<SubmitOptions, 'key' | 'perKey'> {
	const view = findView(bus);
	const eventWork = view?.core.extension && featuresOf(view).workFor(view.resolve(name).event);
	return {key: keyFrom(eventWork?.key, data, 'the Work'), perKey: eventWork?.perKey};
}

export function subscribersOf(bus: unknown): Subscribers | undefined {
	const view = findView(bus);
	if (view?.core.extension === undefined) {
		return undefined;
	}

	const {announcer, subscribers} = featuresOf(view);
	return {
		matching: event => announcer.matching(event),
		matchingFailure: event => announcer.matchingFailure(event),
		find: name => (subscribers.has(name) ? subscriberOf(subscribers.get(name)!.first) : undefined),
		names: () => [...subscribers.keys()],
		eventsOf: name =>
			subscribers
				.get(name)
				?.registrations.flatMap(({event, removed, kind}) => (removed || kind !== subscriberKind ? [] : event)) ?? [],
	};
}

/** Throws if the bus is from another copy of the package, and has more than a worker of this copy could run. */
export function checkWorkerBus(bus: unknown): void {
	const view = findView(bus);
	if (view === undefined) {
		(bus as {[meetWorkerKey]?: () => void})[meetWorkerKey]?.();
	} else if (view.core.extension !== undefined) {
		checkExecutorsForWorker(view);
	}
}
