import type {ChainEventEmitter} from '../bus/chain-event-emitter.js';
import {attachProbe} from '../bus/probing/attach.js';
import type {Logger} from '../common/logger.js';
import {findView} from '../core/view.js';
import {Catalogue} from './catalogue.js';
import {History} from './history/history.js';
import {JobOutcomes} from './history/job-outcomes.js';
import type {InspectedBus} from './options.js';
import type {Fleet} from './queues/fleet.js';

export type WatchedBus = {
	readonly catalogue: Catalogue;
	readonly history: History;
	readonly logger: Logger;
	readonly detach: () => void;
};

/** Follows a bus's runs from now on. Throws if it is no bus. */
export function watchBus(bus: InspectedBus, fleet: Fleet, showsData: boolean): WatchedBus {
	const history = new History(showsData, new JobOutcomes(job => fleet.outcomeOf(job)));
	const probe = attachProbe(bus, history);
	return {
		catalogue: new Catalogue(bus as ChainEventEmitter, history),
		history,
		logger: findView(bus)!.core.logger,
		detach() {
			probe.dispose();
			history.close();
		},
	};
}
