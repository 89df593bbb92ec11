import {argumentError} from '../../common/arguments.js';
import type {Lineage} from '../../common/lineage.js';
import {noop} from '../../common/promises.js';
import type {Core} from '../../core/core.js';
import type {RunHandle} from '../../core/run/handle.js';
import type {Watcher} from '../../core/run/route.js';
import {Run} from '../../core/run/run.js';
import {findView} from '../../core/view.js';
import {type Subscription, toDisposable} from '../../disposables/subscription.js';
import type {Description, Probe, Watch} from './activity.js';
import {Observation, Tools} from './observation.js';
import {probedRoute} from './probed-route.js';
import {observedRuns, type Probing, probings} from './probing.js';
import {RunWatcher} from './run-watcher.js';
import {WorkObservation} from './work-observation.js';

class BusProbing implements Probing {
	readonly tools: Tools;
	readonly probed = probedRoute;

	constructor(core: Core) {
		this.tools = new Tools(core.logger);
	}

	watcherWith(other: Watcher | undefined): Watcher {
		// Each run gets a watcher of its own as it starts, so this one hears no more than that.
		return {
			started: handle => {
				const run = Run.of(handle as RunHandle);
				run.route = {...probedRoute(run.route), watcher: new RunWatcher(this.#beginRun(run), other)};
				other?.started(handle);
			},
			time: () => noop,
			settled: noop,
		};
	}

	skipped(run: Run): void {
		this.#beginRun(run).end({status: 'skipped'});
	}

	beginWork(description: Description, run?: Lineage): WorkObservation {
		return new WorkObservation(this.tools, description, run && (observedRuns.get(run) as Observation | undefined));
	}

	#beginRun({event, handle: {data}, lineage}: Run): Observation {
		const {id, parentId, rootId} = lineage;

		// A server or a timer that a handler started long ago does not make that handler the parent of all that it emits.
		const running = this.tools.running.value;
		const parent = running?.hasEnded && running.runId !== parentId ? undefined : running;
		const observation = new Observation(
			this.tools,
			{kind: 'run', name: String(event), event, runId: id, data, parentRunId: parentId, rootRunId: rootId},
			parent,
		);
		observedRuns.set(lineage, observation);
		return observation;
	}
}

/** Shows a tool all that begins on a bus and on its workers from now on, until the Subscription is disposed. */
export function attachProbe<Own extends Watch>(bus: unknown, probe: Probe<Own>): Subscription {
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
