import {ChainEventEmitter, Executor} from 'chainbus';
import {Ledger} from './ledger.js';
import {events, farOff} from './programs.js';
import {register, retainedEvent} from './register.js';

const maxRuns = 60;
const maxOperations = 40;

// These stay on a bus to the end, so they are made where they cannot hold on to a world.
const lockOf = data => data.lock;
const nothing = () => {};
const loggerOf = reference => ({
	error: (message, error) => reference.deref().logged(message, error),
	warn: message => reference.deref().warned(message),
});

/** Ways to run a program that must not change what it does. */
export const variants = {
	'as it is': nothing,
	'without the fast path': bus => bus.on('*', nothing, {id: 'idle', priority: 2, timeout: farOff, when: () => false}),
	monitored(bus) {
		for (const type of ['start', 'handler', 'settle', 'subscribe', 'unsubscribe']) {
			bus.monitor.on(type, nothing);
		}
	},
};

const covers = (selector, event) =>
	selector === event || (selector.endsWith('*') && event.startsWith(selector.slice(0, -1)));

/** Two buses with a program on them. */
export class World {
	ledger = new Ledger();
	controllers = [new AbortController(), new AbortController()];
	locks = [{key: 0}, {key: 1}];
	/** The runs that got past their limit. */
	admitted = new Set();
	/** The runs of their own that replays have. They are under no limit. */
	replays = new WeakSet();
	pipes = [];
	subscriptions = [];
	everyData = [];
	emits = [];
	switchedOff = new Set();
	operationCount = 0;

	constructor({retains, settings, entries, timeline}, variant) {
		const logger = loggerOf(new WeakRef(this.ledger));
		Object.assign(this, {settings, entries, timeline});
		this.buses = this.settings.map(
			({concurrency}) =>
				new ChainEventEmitter({
					logger,
					retain: retains ? [retainedEvent] : [],
					executor: new Executor({logger, concurrency}),
				}),
		);
		this.limits = this.settings.map(
			({limit}, bus) => limit?.events.map(selectors => this.limit(this.buses[bus], selectors, limit)) ?? [],
		);
		for (const bus of this.buses) {
			variant(bus);
		}

		for (const [index, {isLate}] of this.entries.entries()) {
			if (!isLate) {
				this.register({index});
			}
		}
	}

	get isSpent() {
		return this.everyData.length >= maxRuns;
	}

	limit(bus, selectors, {isKeyed, concurrency, intervalCap, maxQueued, grace}) {
		const options = {
			key: isKeyed ? lockOf : undefined,
			concurrency: concurrency ?? (isKeyed ? undefined : 1),
			intervalCap,
			interval: intervalCap && 10,
			maxQueued,
			grace,
		};
		return {selectors, isKeyed, subscription: bus.limit(selectors, options)};
	}

	/** The names of the keyed limits that a run of this event is under. */
	limitsOf(bus, event) {
		return this.limits[bus]
			.filter(({selectors, isKeyed}) => isKeyed && selectors.some(selector => covers(selector, event)))
			.map(({selectors}) => `limit ${selectors} on bus ${bus}`);
	}

	hasTwoKindsOfLock(bus) {
		const {limit, concurrency} = this.settings[bus];
		const isWorkKeyed = this.entries.some(entry => entry.bus === bus && entry.isKeyed);
		return limit !== undefined && (concurrency !== undefined || isWorkKeyed);
	}

	/** @param parent - The data of the run that awaits this one. */
	newData(event, key, parent) {
		const data = {
			id: `run ${this.everyData.length}`,
			event,
			lock: this.locks[key],
			ancestors: parent ? [parent.id, ...parent.ancestors] : [],
		};
		this.everyData.push(data);
		return data;
	}

	/** Operations with no pause between them happen in one tick. */
	start() {
		const ticks = new Map();
		let time = 0;
		for (const {pause = 0, operation} of this.timeline) {
			time += pause;
			ticks.set(time, [...(ticks.get(time) ?? []), operation]);
		}

		for (const [at, operations] of ticks) {
			setTimeout(() => {
				for (const operation of operations) {
					this.perform(operation);
				}
			}, at);
		}
	}

	perform(operation) {
		if (this.operationCount++ < maxOperations) {
			this.ledger.note(JSON.stringify(operation));
			try {
				this[operation.type](operation);
			} catch (error) {
				this.ledger.expect(false, `${operation.type} threw ${error}`);
			}
		}
	}

	emit({bus, event, method: wanted, key, id: reusedId, options, warmsUp}) {
		// The fast path needs the plan that an earlier emit has left.
		if (warmsUp) {
			this.buses[bus].emit(event, Object.assign(this.newData(event, key), {isWarmUp: true}));
		}

		const hasWork = this.buses[bus].getWork(event) !== undefined;
		const method = wanted === 'enqueue' && !hasWork ? 'emitAsync' : wanted;
		const data = Object.assign(this.newData(event, key), {isEnqueued: method === 'enqueue'});
		const id = reusedId ?? data.id;
		const given = (options || reusedId || method === 'enqueue') && {
			id,
			timeout: options?.timeout,
			signal: this.controllers[options?.signal]?.signal,
			delay: hasWork ? options?.delay : undefined,
		};
		this.emits.push({bus, event, id});
		if (method === 'emit') {
			this.ledger.note(`${data.id} was emitted: ${this.buses[bus].emit(event, data)}`);
		} else {
			this.ledger.follow(`${method} of ${data.id}`, this.buses[bus][method](event, data, given || undefined));
		}
	}

	/** What has an `id` replaces itself, and the rest is removed first. */
	register({index: wanted}) {
		const index = wanted % this.entries.length;
		const entry = this.entries[index];
		if (entry !== undefined && !this.buses[entry.bus].isDestroyed) {
			if (['work', 'subscribe'].includes(entry.type)) {
				this.remove({index});
			}

			this.subscriptions.push({index, subscription: register(this, entry, `${entry.type} ${index}`)});
		}
	}

	remove({index: wanted}) {
		for (const {index, subscription} of this.subscriptions) {
			if (index === wanted % this.entries.length) {
				subscription?.();
			}
		}
	}

	abort({signal}) {
		this.controllers.splice(signal, 1, new AbortController())[0].abort('aborted');
	}

	switch({bus, target}) {
		const wasOff = this.switchedOff.delete(`${bus} ${target}`);
		this.buses[bus][wasOff ? 'enable' : 'disable'](target);
		if (!wasOff) {
			this.switchedOff.add(`${bus} ${target}`);
		}
	}

	send({index}) {
		const {bus, event, id} = this.emits[index % this.emits.length] ?? {bus: 0, event: events[0], id: 'none'};
		this.ledger.follow(`send to ${id}`, this.buses[bus].send(event, id, 'message', 'hello'));
	}

	cancel({index}) {
		const {bus, event, id} = this.emits[index % this.emits.length] ?? {bus: 0, event: events[0], id: 'none'};
		this.ledger.follow(`cancel of ${id}`, this.buses[bus].cancel(event, id));
	}

	drain({bus}) {
		this.ledger.follow(`drain of bus ${bus}`, this.buses[bus].drain());
	}

	unlimit({bus}) {
		for (const {subscription} of this.limits[bus].splice(0)) {
			subscription();
		}
	}

	clear({bus}) {
		this.unlimit({bus});
		this.buses[bus].clear();
	}

	destroy({bus}) {
		this.buses[bus].destroy();
	}

	/** Removes each registration by itself, as `clear()` would hide what those leave behind. The limits stay, with their keys idle. */
	removeAll() {
		for (const {subscription} of this.subscriptions) {
			subscription?.();
		}

		for (const bus of this.buses.filter(({isDestroyed}) => !isDestroyed)) {
			bus.enable(retainedEvent);
			bus.emit(retainedEvent, undefined);
		}
	}
}
