import {aFunction, checkOptions, quote} from '../../common/arguments.js';
import {warnOfNearMisses} from '../../common/near-miss.js';
import {Binding} from '../../core/binding.js';
import {checkExactName} from '../../core/names.js';
import {lifetimeRules} from '../../core/options/lifetime.js';
import {prepareBinding} from '../../core/register.js';
import type {View} from '../../core/view.js';
import type {Subscription} from '../../disposables/subscription.js';
import {firstStepOf} from '../../executor/definition/graph.js';
import {reviewSteps} from '../../executor/definition/review.js';
import type {WorkDefinition} from '../../executor/definition/work.js';
import {anExecutor, featuresOf} from '../features.js';
import {checkHasNone} from '../only-one.js';
import type {WorkOptions} from '../types/options.js';
import {checkEventWork} from './other-copies.js';
import {type EventWork, readPerKey, workKind, workStep} from './work-step.js';

/** Warns of fields that are near misses. */
export function reviewWork(view: View, work: WorkDefinition, whose: string): void {
	reviewSteps(work, (step, real, subject) => {
		warnOfNearMisses(view.core.logger, step, real, () => `${subject()} of ${whose}`);
	});
}

export function setWork(view: View, event: unknown, work: WorkDefinition, options: WorkOptions = {}): Subscription {
	checkOptions(options, {...lifetimeRules, executor: anExecutor, key: aFunction});
	const perKey = readPerKey(options);
	view.checkOpen();
	const address = view.resolve(event, options.group);
	checkExactName('event', address.event);
	checkEventWork(view, work, options.executor);
	checkHasNone(view, workKind, 'Work', [address]);
	reviewWork(view, work, `event ${quote(address.event)}`);

	const {executor, key} = options;
	const features = featuresOf(view);
	const eventWork: EventWork = {work, getExecutor: () => executor ?? features.executor, key, perKey};
	const step = workStep(eventWork, features.background, features.announcer);
	return prepareBinding(
		new Binding(view.core),
		workKind,
		[address],
		step,
		{detail: eventWork, handler: firstStepOf(work).name, needsRun: true},
		options,
	)();
}
