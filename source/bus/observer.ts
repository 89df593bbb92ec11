import type {EventEmitter} from 'eventemitter3';
import {quote} from '../common/arguments.js';
import type {Logger} from '../common/logger.js';
import {createMonitor} from '../common/monitor.js';
import {traceBus} from '../common/trace.js';
import {type Callable, nameOf, receives, type Registration} from './registry/registration.js';
import type {Turn} from './run/turn.js';
import type {EventName} from './types/events.js';
import type {Outcome} from './types/handlers.js';
import type {BusEvents} from './types/monitor.js';

const hasRunListeners = (monitor: EventEmitter<BusEvents>): boolean => monitor.listenerCount('start') + monitor.listenerCount('handler') + monitor.listenerCount('settle') > 0;

/** Tells the monitor and the trace what a bus does. */
export class Observer {
	readonly #logger: Logger;
	#monitor: EventEmitter<BusEvents> | undefined;

	constructor(logger: Logger) {
		this.#logger = logger;
	}

	get monitor(): EventEmitter<BusEvents> {
		return this.#monitor ??= createMonitor(this.#logger);
	}

	/** Whether the monitor has listeners for runs. */
	get isMonitored(): boolean {
		return this.#monitor !== undefined && hasRunListeners(this.#monitor);
	}

	/** Whether anyone wants to hear of runs. */
	get isWatching(): boolean {
		return traceBus.enabled || this.isMonitored;
	}

	changed(registration: Registration, added: boolean, receivers: number): void {
		const {kind, event, groups} = registration;
		if (this.#monitor === undefined || !receives(kind)) {
			return;
		}

		const subscription = {event, kind, name: nameOf(registration), group: groups.at(-1)};
		this.#monitor.emit(added ? 'subscribe' : 'unsubscribe', subscription);
		if (receivers === (added ? 1 : 0)) {
			this.#monitor.emit(added ? 'firstSubscribe' : 'lastUnsubscribe', subscription);
		}
	}

	started(event: EventName, data: unknown): void {
		traceBus('event %s: start', quote(event));
		this.#monitor?.emit('start', {event, data});
	}

	timeTurn(turn: Turn): void {
		if (turn.step.kind === 'handler') {
			turn.whenEnded(this.timer(turn.step, turn.run.event));
		}
	}

	/** Returns the function to call when the handler or listener is done. */
	timer(callable: Callable, event: EventName): (wasPassedOver: boolean) => void {
		const started = performance.now();
		return wasPassedOver => {
			if (!wasPassedOver) {
				const turn = {event, name: nameOf(callable), duration: performance.now() - started};
				traceBus('event %s: %s %s took %s ms', quote(event), callable.kind, quote(turn.name), turn.duration.toFixed(2));
				this.#monitor?.emit('handler', turn);
			}
		};
	}

	settled(outcome: Outcome): void {
		traceBus('event %s: %s%s', quote(outcome.event), outcome.status, outcome.source === undefined ? '' : ` by ${quote(outcome.source)}`);
		this.#monitor?.emit('settle', outcome);
	}
}
