import {ANY_EVENT, isPattern} from '../../core/names.js';
import {Stages} from '../../core/plan/stages.js';
import {
	afterKind,
	beforeKind,
	errorKind,
	handlerKind,
	listenerKind,
	nameOf,
	type Registration,
} from '../../core/registry/registration.js';
import type {View} from '../../core/view.js';
import {itemsOf, type Nesting, nestingOf, takesOver, tasksOf, waitOf} from '../../executor/definition/graph.js';
import type {Rate} from '../../executor/definition/rate.js';
import type {Work, WorkDefinition} from '../../executor/definition/work.js';
import {narrowTo, planNow} from '../group-separator.js';
import {limiterOf, limitKind} from '../limits/limiter.js';
import {
	exposureKind,
	failureSubscriberKind,
	isSubscriber,
	type Subscriber,
	subscriberKind,
	subscriberOf,
} from '../subscribers/matching-subscribers.js';
import {workKind, workOf} from '../work/work-step.js';
import {drawMermaid} from './draw-mermaid.js';
import {drawTree} from './draw-tree.js';
import type {ExplainedEntry, ExplainedStage, ExplainedStep, Explanation} from './explanation.js';

/** Flattens `next` links and arrays into one list a sequence. Only error Work, tasks and branches nest. */
function explainWork(work: WorkDefinition, known: Map<Work, ExplainedStep>): ExplainedStep[] {
	const steps: ExplainedStep[] = [];
	const stack = [work];
	for (let item = stack.pop(); item !== undefined; item = stack.pop()) {
		const items = itemsOf(item);
		if (items === undefined) {
			steps.push(known.get(item as Work) ?? explainStep(item as Work, known));
		}

		for (const following of items?.toReversed() ?? [(item as Work).next]) {
			if (following !== undefined) {
				stack.push(following);
			}
		}
	}

	return steps;
}

function explainNesting({kind, concurrency, max, delay}: Nesting): Partial<ExplainedStep> {
	return kind === 'parallel' ? {} : {kind, concurrency, max, delay: typeof delay === 'function' ? 'varying' : delay};
}

const explainRate = ({key, intervalCap, interval}: Rate): NonNullable<ExplainedStep['rate']> => ({
	...(typeof key === 'string' && {key}),
	intervalCap,
	interval,
});

function explainPacing({perKey, collecting}: Partial<Subscriber>): Partial<ExplainedEntry> {
	return {
		...(perKey !== undefined && {perKey}),
		...(collecting?.kind === 'debounce' && {debounce: {wait: collecting.wait, maxWait: collecting.maxWait}}),
		...(collecting?.kind === 'batch' && {batch: {size: collecting.size, wait: collecting.wait}}),
	};
}

function explainStep(step: Work, known: Map<Work, ExplainedStep>): ExplainedStep {
	const wait = waitOf(step);
	const nesting = nestingOf(step);
	const explained: ExplainedStep = {
		name: step.name,
		retry: step.retry,
		timeout: step.timeout,
		undo: step.undo !== undefined,
		detached: step.detached ?? false,
		branches: (nesting?.branches ?? []).map(([key, work]) => ({key, steps: explainWork(work, known)})),
		error: step.error === undefined ? [] : explainWork(step.error, known),
		errorTakesOver: step.error !== undefined && takesOver(step.error),
		tasks: tasksOf(step).map(task => explainWork(task, known)),
		...(wait?.kind === 'sleep' && {waitsFor: 'time', until: wait.until}),
		...(wait?.kind === 'receive' && {waitsFor: 'message'}),
		...(nesting && explainNesting(nesting)),
		...(step.rate && {rate: explainRate(step.rate)}),
	};

	known.set(step, explained);
	return explained;
}

export function explain(view: View, name: unknown): Explanation {
	const {core} = view;
	const address = view.resolve(name);
	const {event} = address;
	const filter = address.groups === view.groups ? undefined : narrowTo(address);
	const registered = new Stages(core.registry, event);
	const handlers = registered.broadestFirst(handlerKind);
	const stages: Record<ExplainedStage['name'], Registration[]> = {
		limit: registered.narrowestFirst(limitKind),
		before: registered.byPriority(beforeKind),
		any: handlers.filter(({event}) => event === ANY_EVENT),
		pattern: handlers.filter(({event}) => event !== ANY_EVENT && isPattern(event)),
		handlers: handlers.filter(({event}) => !isPattern(event)),
		listeners: registered.byPriority(listenerKind),
		work: registered.narrowestFirst(workKind),
		after: registered.byPriority(afterKind),
		subscribers: [
			...registered.broadestFirst(subscriberKind),
			...registered.narrowestFirst(exposureKind).slice(0, 1),
			...registered.broadestFirst(failureSubscriberKind),
		],
		error: registered.narrowestFirst(errorKind),
	};

	const isDisabled = (registration: Registration): boolean => core.switches.passesOver(registration, event);

	// Of several limits, a run obeys only the most specific that is enabled.
	const lastLimit = stages.limit.findIndex(limit => !isDisabled(limit));
	if (lastLimit !== -1) {
		stages.limit = stages.limit.slice(0, lastLimit + 1);
	}

	const explainEntry = (registration: Registration): ExplainedEntry => ({
		name: registration.kind === limitKind ? limiterOf(registration).description : nameOf(registration),
		event: registration.event,
		priority: registration.priority,
		group: registration.groups.at(-1),
		disabled: isDisabled(registration),
		...(isSubscriber(registration) && {work: explainWork(subscriberOf(registration).work, new Map())}),
		...(isSubscriber(registration) && explainPacing(subscriberOf(registration))),
		...(registration.kind === workKind && explainPacing(workOf(registration))),
		...(registration.kind === failureSubscriberKind && {on: 'failure'}),
	});

	const explanation: Explanation = {
		event,
		disabled: core.switches.isOff(undefined, event),
		skipped: planNow(core, event, filter).skips,
		stages: Object.entries(stages)
			.map(([name, registrations]) => [name, filter ? registrations.filter(filter) : registrations] as const)
			.filter(([, registrations]) => registrations.length > 0)
			.map(([name, registrations]) => ({name, entries: registrations.map(explainEntry)}) as ExplainedStage),
		work:
			stages.work[0] && (filter?.(stages.work[0]) ?? true) ? explainWork(workOf(stages.work[0]).work, new Map()) : [],
		toString: () => drawTree(explanation),
		toMermaid: () => drawMermaid(explanation),
	};

	// So that an explanation compares and serializes as plain data.
	return Object.defineProperties(explanation, {toString: {enumerable: false}, toMermaid: {enumerable: false}});
}
