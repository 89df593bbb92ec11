import {aName, check, hasMethods, isObject, rule} from '../../common/arguments.js';
import {resolved} from '../../common/promises.js';
import {readSafely} from '../../common/read-safely.js';
import type {Untyped} from '../../common/untyped.js';
import {
	Channel,
	type ChannelListener,
	type ChannelOptions,
	checkChannelOptions,
	closedChannelError,
	type Letter,
	type Medium,
} from '../../executor/channels/channel.js';

/** A BroadcastChannel, a MessagePort, a Worker of the browser or of Node, or a Web Worker's `self`. */
export type Port = {postMessage(message: Untyped): unknown};

type PortMethods = Port
	& Partial<
		Record<
			'on' | 'off' | 'addEventListener' | 'removeEventListener',
			(name: string, listener: (value: Untyped) => void) => unknown
		>
	> & {start?(): void};

/** Marks our messages, and gives their version. */
const tag = 'chainbus:1';

const isLetter = (message: unknown): message is Letter =>
	isObject(message)
	&& message.type === tag
	&& typeof message.id === 'string'
	&& aName.test(message.event)
	&& Array.isArray(message.way);

/** A window takes messages from any origin. */
const aPort = rule(
	'a BroadcastChannel, a MessagePort or a Worker (for a window, one port of a MessageChannel)',
	value =>
		readSafely(
			() =>
				hasMethods(value, 'postMessage')
				&& (hasMethods(value, 'addEventListener') || hasMethods(value, 'on', 'off'))
				&& (value as {window?: unknown}).window !== value,
			false,
		),
);

/** Gives the function that stops it. A Worker of Node is an emitter, and all others are EventTargets. */
function hearPort(port: PortMethods, name: string, listener: (data: unknown) => void): () => void {
	if (port.addEventListener === undefined) {
		port.on!(name, listener);
		return () => port.off!(name, listener);
	}

	const unwrap = ({data}: {data: unknown}): void => listener(data);
	port.addEventListener(name, unwrap);
	return () => port.removeEventListener!(name, unwrap);
}

/** It listens to its port only while a bus listens to it, since on Node that keeps the thread alive. */
class PortMedium implements Medium {
	readonly title = 'the channel of a port';
	readonly place: PortMethods;
	readonly isShared = false;
	readonly #listeners = new Set<ChannelListener>();
	#stops: Array<() => void> = [];
	#isClosed = false;

	constructor(port: PortMethods) {
		this.place = port;
	}

	send(letter: Letter): void {
		if (this.#isClosed) {
			throw closedChannelError();
		}

		this.place.postMessage({type: tag, ...letter});

		// A port never hears its own messages, and other buses of this thread may listen to this very channel.
		for (const listener of this.#listeners) {
			void resolved.then(() => this.#listeners.has(listener) && listener.hear(letter));
		}
	}

	listen(listener: ChannelListener): () => void {
		if (this.#isClosed) {
			throw closedChannelError();
		}

		if (this.#listeners.add(listener).size === 1) {
			this.#stops = [
				hearPort(this.place, 'message', this.#hear.bind(this)),
				hearPort(this.place, 'messageerror', this.#fail.bind(this)),
			];
			this.place.start?.();
		}

		return () => {
			if (this.#listeners.delete(listener) && this.#listeners.size === 0) {
				this.#stop();
			}
		};
	}

	async close(): Promise<void> {
		this.#isClosed = true;
		this.#listeners.clear();
		this.#stop();
	}

	#stop(): void {
		this.#stops.splice(0).forEach(stop => stop());
	}

	#hear(message: unknown): void {
		if (isLetter(message)) {
			this.#listeners.forEach(listener => listener.hear(message));
		}
	}

	#fail(): void {
		this.#listeners.forEach(listener => listener.fail(new Error('A message could not be deserialized')));
	}
}

/**
Makes a port into an end for `pipe` and `from`, which leads to the buses in other tabs or threads.

@example
```
const tabs = channel(new BroadcastChannel('app'));
bus.pipe(tabs, 'cart:*');
bus.from(tabs, 'cart:*');
```
*/
export function channel(port: Port, options: ChannelOptions = {}): Channel {
	check('port', port, aPort);
	checkChannelOptions(options, console);
	return new Channel(new PortMedium(port), options);
}
