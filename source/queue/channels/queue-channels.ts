import {quote} from '../../common/arguments.js';
import {Scope} from '../../common/cancellation.js';
import {
	Channel,
	type ChannelListener,
	type ChannelOptions,
	closedChannelError,
	gapKey,
	type Letter,
	type Medium,
} from '../../executor/channels/channel.js';
import {Codec} from '../format/codec.js';
import {digestOf} from '../format/records.js';
import type {ExecutorSettings} from '../options.js';
import {Producer} from '../producer/producer.js';
import type {PacketListener} from '../store/channels.js';
import {PacketSender, type SenderSetup} from './packet-sender.js';
import {type Packet, readPacket, type SealedLetter} from './packets.js';

/** A listener knows the latest packet of this many senders. */
const maxSenders = 10_000;

type Setup = Pick<ExecutorSettings, 'codec' | 'maxBytes' | 'connectTimeout' | 'logger'>;

/** Each listener that reads its data gets a copy of its own. */
class ArrivedLetter implements Letter {
	readonly id: string;
	readonly way: readonly string[];
	readonly event: string;
	readonly #encoded: string;
	readonly #codec: Codec;

	constructor([id, way, event, encoded]: SealedLetter, codec: Codec) {
		this.id = id;
		this.way = way;
		this.event = event;
		this.#encoded = encoded;
		this.#codec = codec;
	}

	get data(): unknown {
		return this.#codec.decode(this.#encoded);
	}
}

/** One name's sending and listening, which all channels that an executor has opened under that name share. */
class SharedChannel implements PacketListener {
	readonly lifetime = new Scope();
	readonly channels = new Set<Channel>();
	readonly listeners = new Map<ChannelListener, Medium>();
	readonly sender: PacketSender;
	readonly setup: Setup;
	/** By sender, the one that was heard of last at the end. */
	readonly #numbers = new Map<string, number>();

	constructor(senderSetup: SenderSetup, setup: Setup) {
		this.setup = setup;
		this.sender = new PacketSender(senderSetup, this.lifetime);
	}

	hear(text: string): void {
		const packet = readPacket(text);
		if (packet === undefined || !this.#isNew(packet)) {
			return;
		}

		for (const sealed of this.listeners.size === 0 ? [] : packet.letters) {
			const letter = new ArrivedLetter(sealed, this.setup.codec);
			this.listeners.forEach((_medium, listener) => listener.hear(letter));
		}
	}

	missed(reason: string): void {
		for (const channel of this.channels) {
			channel[gapKey](this.setup.logger, reason);
		}
	}

	#isNew({sender, number, afterLoss}: Packet): boolean {
		const numbers = this.#numbers;
		const latest = numbers.get(sender) ?? number - 1;
		if (number <= latest) {
			return false;
		}

		numbers.delete(sender);
		if (numbers.set(sender, number).size > maxSenders) {
			numbers.delete(numbers.keys().next().value!);
		}

		if (afterLoss || number > latest + 1) {
			this.missed('some of a sender did not get through');
		}

		return true;
	}
}

class QueueMedium implements Medium {
	readonly title: string;
	readonly place: SharedChannel;
	readonly isShared = true;
	readonly #leave: () => Promise<void>;
	#closing: Promise<void> | undefined;

	constructor(title: string, place: SharedChannel, leave: () => Promise<void>) {
		this.title = title;
		this.place = place;
		this.#leave = leave;
	}

	send({id, way, event, data}: Letter): void {
		const {codec, maxBytes} = this.place.setup;
		this.#checkOpen();
		this.place.sender.send([id, way, event, codec.encode('data', data, maxBytes)]);
	}

	listen(listener: ChannelListener): () => void {
		this.#checkOpen();
		this.place.listeners.set(listener, this);
		return () => this.place.listeners.delete(listener);
	}

	close(): Promise<void> {
		const {listeners} = this.place;
		listeners.forEach((medium, listener) => medium === this && listeners.delete(listener));
		return (this.#closing ??= this.#leave());
	}

	#checkOpen(): void {
		if (this.#closing !== undefined) {
			throw closedChannelError();
		}
	}
}

type Entry = {readonly shared: SharedChannel; readonly opened: Promise<void>};

/** The channels of one `QueueExecutor`. */
export class QueueChannels {
	readonly #setup: Setup;
	readonly #entries = new Map<string, Entry>();
	/** Those that nobody has open any more, and that still have something to send. */
	readonly #flushing = new Set<Promise<void>>();

	constructor(setup: Setup) {
		this.#setup = setup;
	}

	async open(producer: Producer, name: string, options: ChannelOptions): Promise<Channel> {
		const title = `channel ${quote(name)}`;
		const entry = this.#entries.get(name) ?? this.#subscribe(producer, name, title);
		const {shared, opened} = entry;
		const channel: Channel = new Channel(
			new QueueMedium(title, shared, () => this.#leave(name, shared, channel)),
			options,
		);
		shared.channels.add(channel);
		try {
			await opened;
		} catch (error) {
			await channel.close();
			throw error;
		}

		return channel;
	}

	close(): Promise<unknown> {
		for (const {shared} of [...this.#entries.values()]) {
			shared.channels.forEach(channel => void channel.close());
		}

		return Promise.all(this.#flushing);
	}

	#subscribe(producer: Producer, name: string, title: string): Entry {
		const {store} = producer;
		const channel = digestOf(name);
		const shared = new SharedChannel({...this.#setup, store, channel, title}, this.#setup);
		const opened = producer.operate((_store, scope) =>
			store.channels.subscribe(channel, shared, scope, shared.lifetime),
		);
		const entry = {shared, opened};
		this.#entries.set(name, entry);
		return entry;
	}

	async #leave(name: string, shared: SharedChannel, channel: Channel): Promise<void> {
		shared.channels.delete(channel);
		const isLast = shared.channels.size === 0;
		const flushing = shared.sender.flush();
		this.#flushing.add(flushing);
		if (isLast) {
			this.#entries.delete(name);
		}

		await flushing;
		this.#flushing.delete(flushing);
		if (isLast) {
			shared.lifetime.abort(closedChannelError());
		}
	}
}
