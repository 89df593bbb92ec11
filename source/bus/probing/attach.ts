import {argumentError} from '../../common/arguments.js';
import type {Lineage} from '../../common/lineage.js';
import type {Core} from '../../core/core.js';
import type {Run} from '../../core/run/run.js';
import {findView} from '../../core/view.js';
import {type Subscription, toDisposable} from '../../disposables/subscription.js';
import type {ActivityDescription, ActivityWatcher, Probe} from './activity.js';
import {Tools} from './observation.js';
import {observedRuns, type Probing, probings} from './probing.js';
import {RunObservation} from './run-observation.js';
import {WorkObservation} from './work-observation.js';

class BusProbing implements Probing {
	readonly tools: Tools;

	constructor(core: Core) {
		this.tools = new Tools(core.logger);
	}

	started(run: Run): RunObservation {
		const observation = new RunObservation(this.tools, run);
		observedRuns.set(run.lineage, observation);
		return observation;
	}

	skipped(run: Run): void {
		this.started(run).end({status: 'skipped'});
	}

	beginWork(description: ActivityDescription, run?: Lineage): WorkObservation {
		const parent = run && observedRuns.get(run);
		const isEnqueued = description.kind === 'work' && parent instanceof RunObservation && parent.isEnqueued;
		return new WorkObservation(this.tools, isEnqueued ? {...description, isDetached: true} : description, parent);
	}
}

/** Shows a tool all that begins on a bus and on its workers from now on, until the Subscription is disposed. */
export function attachProbe<Own extends ActivityWatcher>(bus: unknown, probe: Probe<Own>): Subscription {
	const view = findView(bus);
	if (view?.core.extension === undefined || view.group !== undefined) {
		throw argumentError('bus', 'a ChainEventEmitter', bus);
	}

	const {core} = view;
	const probing = (probings.get(core.dispatcher) as BusProbing | undefined) ?? new BusProbing(core);
	const {probes, running} = probing.tools;
	probes.add(probe);
	probings.set(core.dispatcher, probing);
	core.planner.invalidate();
	return toDisposable(() => {
		probes.delete(probe);
		if (probes.size === 0) {
			probings.delete(core.dispatcher);
			running.close();
			core.planner.invalidate();
		}
	});
}
