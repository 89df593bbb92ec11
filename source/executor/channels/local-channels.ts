import {quote} from '../../common/arguments.js';
import {resolved} from '../../common/promises.js';
import {
	Channel,
	type ChannelListener,
	type ChannelOptions,
	closedChannelError,
	type Letter,
	type Medium,
} from './channel.js';

/** The listeners of one name, over all channels that were opened under it. */
type Place = {readonly listeners: Set<ChannelListener>; users: number};

class LocalMedium implements Medium {
	readonly title: string;
	readonly place: Place;
	readonly isShared = false;
	readonly #own = new Set<ChannelListener>();
	/** There until it is closed. */
	#release: (() => void) | undefined;

	constructor(name: string, place: Place, release: () => void) {
		this.title = `channel ${quote(name)}`;
		this.place = place;
		this.#release = release;
	}

	/** As on a queue, nobody hears it before the sender's synchronous code has ended. */
	send(letter: Letter): void {
		if (this.#release === undefined) {
			throw closedChannelError();
		}

		const {listeners} = this.place;
		for (const listener of listeners) {
			void resolved.then(() => listeners.has(listener) && listener.hear(letter));
		}
	}

	listen(listener: ChannelListener): () => void {
		if (this.#release === undefined) {
			throw closedChannelError();
		}

		this.#own.add(listener);
		this.place.listeners.add(listener);
		return () => {
			this.#own.delete(listener);
			this.place.listeners.delete(listener);
		};
	}

	async close(): Promise<void> {
		this.#own.forEach(listener => this.place.listeners.delete(listener));
		this.#release?.();
		this.#release = undefined;
	}
}

/** The channels of one `Executor`, which lead to the other buses that use it. */
export class LocalChannels {
	readonly #places = new Map<string, Place>();

	open(name: string, options: ChannelOptions): Channel {
		const place = this.#places.get(name) ?? {listeners: new Set(), users: 0};
		const release = (): void => {
			if (--place.users === 0) {
				this.#places.delete(name);
			}
		};
		place.users++;
		this.#places.set(name, place);
		return new Channel(new LocalMedium(name, place, release), options);
	}
}
