import type {EventEmitter} from 'eventemitter3';
import {quote} from '../../common/arguments.js';
import {logWarning} from '../../common/logger.js';
import {createMonitor} from '../../common/monitor.js';
import {noop} from '../../common/promises.js';
import {traceBus} from '../../common/trace.js';
import type {Core} from '../../core/core.js';
import type {BusWatcher} from '../../core/plan/plan.js';
import type {Bucket} from '../../core/registry/bucket.js';
import {type Callable, isHandlerOrListener, nameOf, type Registration} from '../../core/registry/registration.js';
import type {Change} from '../../core/registry/registry.js';
import {outcomeOf} from '../../core/run/outcome.js';
import type {Run} from '../../core/run/run.js';
import type {HandlerWatcher, RunWatcher} from '../../core/run/watcher.js';
import type {EventName} from '../../core/types/events.js';
import type {Outcome} from '../../core/types/run.js';
import type {BusEvents, SubscriptionEvent} from '../types/monitor.js';
import {workKind} from '../work/work-step.js';
import {listenerCountOf, receiverCountOf} from './tallies.js';

/** Tells the monitor, the trace and the logger what a bus does. */
export class Monitoring implements BusWatcher, RunWatcher {
	maxListeners: number;
	readonly #core: Core;
	readonly #warned = new WeakSet<Bucket>();
	#monitor: EventEmitter<BusEvents> | undefined;
	/** Whether the monitor has listeners for runs. Plans know, so that an emit need not ask. */
	#isMonitored = false;

	constructor(core: Core, maxListeners: number) {
		this.#core = core;
		this.maxListeners = maxListeners;
	}

	get monitor(): EventEmitter<BusEvents> {
		return (this.#monitor ??= createMonitor(this.#core.logger, () => {
			const isMonitored = (['start', 'handler', 'settle'] as const).some(type => this.monitor.listenerCount(type) > 0);
			if (isMonitored !== this.#isMonitored) {
				this.#isMonitored = isMonitored;
				this.#core.planner.invalidate();
			}
		}));
	}

	/** Itself, if anyone wants to hear of runs. */
	get watcher(): BusWatcher | undefined {
		return this.#isMonitored || traceBus.enabled ? this : undefined;
	}

	changed(registration: Registration, bucket: Bucket, change: Change): void {
		const {kind, event, groups} = registration;
		if (change === 'added' && listenerCountOf(bucket) > this.maxListeners && !this.#warned.has(bucket)) {
			this.#warned.add(bucket);
			logWarning(
				this.#core.logger,
				`event ${quote(event)} has ${listenerCountOf(bucket)} handlers and listeners, `
					+ `past the \`maxListeners\` of ${this.maxListeners}. Is a subscription never disposed?`,
			);
		}

		if (this.#monitor !== undefined) {
			const isAdded = change !== 'removed';
			const isOnlyOne = receiverCountOf(bucket) === (isAdded ? 1 : 0);
			const subscription = {
				event,
				kind: kind === workKind ? 'work' : kind.word,
				name: nameOf(registration),
				group: groups.at(-1),
			} as SubscriptionEvent;
			this.#monitor.emit(isAdded ? 'subscribe' : 'unsubscribe', subscription);
			if (isOnlyOne) {
				this.#monitor.emit(isAdded ? 'firstSubscribe' : 'lastUnsubscribe', subscription);
			}
		}
	}

	started({handle: {event, data}}: Run): RunWatcher {
		traceBus('event %s: start', quote(event));
		this.#monitor?.emit('start', {event, data});
		return this;
	}

	beginCall(callable: Callable, event: EventName): HandlerWatcher | undefined {
		if (!isHandlerOrListener(callable.kind)) {
			return undefined;
		}

		const started = performance.now();
		return {
			failed: noop,
			ended: status => {
				if (status !== 'skipped') {
					this.#tellOfCall(callable, event, performance.now() - started);
				}
			},
		};
	}

	settled(outcome: Outcome): void {
		traceBus(
			'event %s: %s%s',
			quote(outcome.event),
			outcome.status,
			outcome.source === undefined ? '' : ` by ${quote(outcome.source)}`,
		);
		this.#monitor?.emit('settle', outcome);
	}

	skipped(run: Run): void {
		this.settled(outcomeOf(run));
	}

	#tellOfCall(callable: Callable, event: EventName, duration: number): void {
		const name = nameOf(callable);
		traceBus('event %s: %s %s took %s ms', quote(event), callable.kind.word, quote(name), duration.toFixed(2));
		this.#monitor?.emit('handler', {event, name, duration});
	}
}
