import {checkOptions, quote} from '../../common/arguments.js';
import {warnOfNearMisses} from '../../common/near-miss.js';
import {Binding} from '../../core/binding.js';
import {checkExactName} from '../../core/names.js';
import {lifetimeRules} from '../../core/options/lifetime.js';
import {prepareBinding} from '../../core/register.js';
import type {View} from '../../core/view.js';
import type {Subscription} from '../../disposables/subscription.js';
import {checkWork} from '../../executor/check-work.js';
import {firstStepOf} from '../../executor/graph.js';
import {reviewSteps} from '../../executor/review.js';
import type {WorkDefinition} from '../../executor/work.js';
import {anExecutor, featuresOf} from '../features.js';
import type {WorkOptions} from '../types/options.js';
import {checkVacant} from '../vacancy.js';
import {workKind, workStep} from './work-step.js';

export function setWork(view: View, event: unknown, work: WorkDefinition, options: WorkOptions = {}): Subscription {
	checkOptions(options, {...lifetimeRules, executor: anExecutor});
	view.checkOpen();
	const address = view.resolve(event, options.group);
	checkExactName('event', address.event);
	checkWork(work);
	checkVacant(view, workKind, 'Work', [address]);
	reviewSteps(work, (step, real, subject) => {
		warnOfNearMisses(view.core.logger, step, real, () => `${subject()} of event ${quote(address.event)}`);
	});

	const {executor} = options;
	const step = workStep(work, () => executor ?? featuresOf(view).executor);
	return prepareBinding(new Binding(view.core), workKind, [address], step, {detail: work, handler: firstStepOf(work).name, needsRun: true}, options)();
}
