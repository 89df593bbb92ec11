import {checkOptions} from '../common/arguments.js';
import type {CancelOptions} from '../common/run-options.js';
import type {Untyped} from '../common/untyped.js';
import {Core} from './core.js';
import {CoreGroup} from './core-group.js';
import {CoreView} from './core-view.js';
import {notInCore} from './options/lifetime.js';
import type {ComparedByMembers, UntypedEvents} from './types/events.js';
import type {CoreOptions, GroupOptions} from './types/options.js';
import {View, viewKey} from './view.js';

/**
The middleware bus alone: handlers, listeners, hooks, error handlers and groups, with no dependency. `ChainEventEmitter`
adds Work and all else.

@example
```
const bus = new CoreEmitter<{greet: string}>();
bus.on('greet', (name, event, next) => name === '' ? 'Who is there?' : next());
bus.listen('greet', name => console.log(`Hello, ${name}`));
bus.emit('greet', 'world');
```
*/
export class CoreEmitter<
	Events extends object = UntypedEvents,
	Results extends object = UntypedEvents,
	State extends object = Untyped,
> extends CoreView<Events, Results, State, ''> {
	/** Has the compiler compare two buses by their members. It has no value, and has to come first. */
	declare readonly '~types'?: ComparedByMembers<Events, Results>;

	constructor(options: NoInfer<CoreOptions<Events>> = {}) {
		checkOptions(options, {
			events: notInCore,
			groupSeparator: notInCore,
			executor: notInCore,
			eventEmitter: notInCore,
			retain: notInCore,
			maxListeners: notInCore,
		});
		super(bus => new View(new Core(bus, options as CoreOptions)));
	}

	/** Whether `destroy()` has been called. */
	get isDestroyed(): boolean {
		return this[viewKey]().core.destroyed;
	}

	/** A view whose registrations belong to the named group. Views of one name share their registrations. */
	group(name: string, options?: GroupOptions): CoreGroup<Events, Results, '', State> {
		return new CoreGroup(this[viewKey](), name, false, options);
	}

	/** A group that also prefixes event names with `name:`. ANY_EVENT inside it means `name:*`. */
	namespace<Name extends string>(name: Name, options?: GroupOptions): CoreGroup<Events, Results, `${Name}:`, State> {
		return new CoreGroup(this[viewKey](), name, true, options);
	}

	/** Removes every registration and switch. Runs under way start nothing further. */
	clear(): void {
		this[viewKey]().core.clear();
	}

	/** As `drain()`, but rejects at the `timeout` or the `signal`. That ends only the wait, and aborts nothing. */
	drain(options: CancelOptions): Promise<void>;
	/** Resolves when no run is pending. */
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

	/** Drains the bus and then destroys it, for `await using`. */
	async [Symbol.asyncDispose](): Promise<void> {
		await this.drain();
		this.destroy();
	}
}
