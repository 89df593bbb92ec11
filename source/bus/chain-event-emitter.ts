import type {EventEmitter} from 'eventemitter3';
import {aPositiveCount, check} from '../common/arguments.js';
import {meetWorkerKey} from '../common/copies.js';
import type {CancelOptions} from '../common/run-options.js';
import type {Untyped} from '../common/untyped.js';
import {Core} from '../core/core.js';
import {checkName} from '../core/names.js';
import type {ComparedByMembers, EventName, UntypedEvents} from '../core/types/events.js';
import type {GroupOptions} from '../core/types/options.js';
import {View, viewKey} from '../core/view.js';
import type {WorkDefinition} from '../executor/definition/work.js';
import {BusView} from './bus-view.js';
import {Features, featuresOf} from './features.js';
import {Group} from './group.js';
import type {BusEvents} from './types/monitor.js';
import type {BusOptions, Emitter} from './types/options.js';
import {meetWorkerOfAnotherCopy} from './work/other-copies.js';

/**
An event bus that runs handlers like middleware. `Events` maps each name to its data, `Results` to what `emitAsync`
gives, and `State` is the type of `run.state`. `Messages` maps a name to the messages that its Work receives. Giving it
has `send` and the emits of steps checked.

@example
```
const bus = new ChainEventEmitter<{greet: string}, {greet: string}>();
bus.on('greet', (name, event, next) => name === '' ? 'Who is there?' : next());
bus.work('greet', {name: 'compose', func: (name: string) => `Hello, ${name}`});
await bus.emitAsync('greet', 'Ada');
```
*/
export class ChainEventEmitter<
	Events extends object = UntypedEvents,
	Results extends object = UntypedEvents,
	State extends object = Untyped,
	Messages extends object = Untyped,
> extends BusView<Events, Results, State, '', Messages> {
	/** Has the compiler compare two buses by their members. It has no value, and has to come first. */
	declare readonly '~types'?: ComparedByMembers<Events, Results>;

	constructor(options: NoInfer<BusOptions<Events>> = {}) {
		super(bus => new View(new Core(bus, options, core => new Features(core, options))));
	}

	/** The emitter that the bus shares its events with: the one that it was given, or else an eventemitter3. */
	get eventEmitter(): Emitter {
		return featuresOf(this[viewKey]()).eventEmitter;
	}

	/** Tells of subscriptions and runs. It costs nothing unobserved, and its listeners can harm no run. */
	get monitor(): EventEmitter<BusEvents> {
		return featuresOf(this[viewKey]()).monitoring.monitor;
	}

	/** The most handlers and listeners under one name before the logger gets a warning. */
	get maxListeners(): number {
		return featuresOf(this[viewKey]()).monitoring.maxListeners;
	}

	set maxListeners(value: number) {
		check('maxListeners', value, aPositiveCount);
		featuresOf(this[viewKey]()).monitoring.maxListeners = value;
	}

	/** Whether `destroy()` has been called. */
	get isDestroyed(): boolean {
		return this[viewKey]().core.destroyed;
	}

	/** A view whose registrations belong to the named group. Views of one name share their registrations. */
	group(name: string, options?: GroupOptions): Group<Events, Results, '', State, Messages> {
		return new Group(this[viewKey](), name, false, options);
	}

	/** A group that also prefixes event names with `name:`. ANY_EVENT inside it means `name:*`. */
	namespace<Name extends string>(
		name: Name,
		options?: GroupOptions,
	): Group<Events, Results, `${Name}:`, State, Messages> {
		return new Group(this[viewKey](), name, true, options);
	}

	/** The Work set for a full event name, enabled or not. It is how a worker on another machine finds what to run. */
	getWork(event: EventName): WorkDefinition | undefined {
		checkName('event', event);
		return featuresOf(this[viewKey]()).workFor(event)?.work;
	}

	/** @internal */
	[meetWorkerKey](): void {
		meetWorkerOfAnotherCopy(this[viewKey]());
	}

	/** Removes every registration, switch and retained value. Runs under way start nothing further. */
	clear(): void {
		this[viewKey]().core.clear();
	}

	/** As `drain()`, but rejects at the `timeout` or the `signal`. That ends only the wait, and aborts nothing. */
	drain(options: CancelOptions): Promise<void>;
	/** Resolves when no run, detached task, undo or debounced call is pending. */
	drain(): Promise<void>;
	drain(options?: CancelOptions): Promise<void> {
		return this[viewKey]().core.dispatcher.drainTracker.drain(options);
	}

	/** Aborts all runs and removes everything. From now on registering throws and emits are skipped. */
	destroy(): void {
		this[viewKey]().core.destroy();
	}

	/** Destroys the bus, for `using`. */
	[Symbol.dispose](): void {
		this.destroy();
	}

	/** Drains the bus, destroys it, and waits for the undos of the Work that was asleep. For `await using`. */
	async [Symbol.asyncDispose](): Promise<void> {
		await this.drain();
		this.destroy();
		await this.drain();
	}
}
