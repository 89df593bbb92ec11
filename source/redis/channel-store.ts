import {setTimeout as pause} from 'node:timers/promises';
import {Scope, watch} from '../common/cancellation.js';
import {noop} from '../common/promises.js';
import {addTo, deleteFrom} from '../common/set-index.js';
import type {ChannelStore, PacketListener} from '../queue/store/channels.js';
import type {Address, Client} from './address.js';
import {Connection} from './connection.js';
import {ProducerLink} from './producer-link.js';

/** A connection that only listens never learns that it is dead, so it is asked this often. */
const pingInterval = 500;

/** A Cluster listens on a connection of its own, and replaces that without a word when it is lost. */
const subscriberOf = (client: Client): unknown =>
	(client as unknown as {subscriber?: {getInstance?(): unknown}}).subscriber?.getInstance?.();

/**
Channels as Redis's publish and subscribe. Redis cuts off a listener that falls too far behind, by its
`client-output-buffer-limit`, and that is a gap as any other lost connection is.
*/
export class RedisChannelStore implements ChannelStore {
	readonly #link: ProducerLink;
	readonly #database: number;
	/** By their names in Redis. */
	readonly #listeners = new Map<string, Set<PacketListener>>();
	#connection: Connection | undefined;
	#wasCut = false;

	constructor(link: ProducerLink, {options}: Address) {
		this.#link = link;
		this.#database = Number(options.db ?? 0);
	}

	async publish(channel: string, packet: string, scope: Scope): Promise<void> {
		const link = this.#link;
		await link.commands.persist(
			() => link.commands.client.publish(this.#nameOf(channel), packet),
			link.persistence(scope),
		);
	}

	async subscribe(channel: string, listener: PacketListener, opening: Scope, lifetime: Scope): Promise<void> {
		const name = this.#nameOf(channel);
		const connection = (this.#connection ??= this.#connect());
		addTo(this.#listeners, name, listener);
		watch({scope: lifetime}, () => {
			deleteFrom(this.#listeners, name, listener);
			if (!this.#listeners.has(name) && connection.isReady) {
				connection.client.unsubscribe(name).catch(noop);
			}
		});

		// A caller gives up by the silence of the connection for commands.
		await this.#link.commands.persist(() => this.#link.commands.client.ping(), this.#link.persistence(opening));
		await connection.persist(() => connection.client.subscribe(name), this.#link.persistence(opening));
	}

	/** All databases of a Redis share their channels. */
	#nameOf(channel: string): string {
		return `${this.#link.base}chainbus:channel:${this.#database}:${channel}`;
	}

	#connect(): Connection {
		const connection = this.#link.connect();
		const {client} = connection;
		client.on('message', (name: string, packet: string) => {
			this.#listeners.get(name)?.forEach(listener => listener.hear(packet));
		});

		client.on('close', () => {
			this.#wasCut = true;
		});

		client.once('ready', () => {
			this.#wasCut = false;
			void this.#keepListening(connection);
		});
		return connection;
	}

	/** Subscribing again does no harm, and shows whether the connection is alive. */
	async #keepListening(connection: Connection): Promise<void> {
		const {forever} = this.#link;
		let subscriber = subscriberOf(connection.client);
		const renew = async (): Promise<void> => {
			const wasCut = this.#wasCut || subscriber !== subscriberOf(connection.client);
			subscriber = subscriberOf(connection.client);
			const names = [...this.#listeners.keys()].slice(0, wasCut ? undefined : 1);
			this.#wasCut = false;
			try {
				await (names.length > 0 && connection.client.subscribe(...names));
			} catch (error) {
				this.#wasCut ||= wasCut;
				throw error;
			}

			for (const name of wasCut ? names : []) {
				this.#listeners.get(name)?.forEach(listener => listener.missed('the connection to Redis was lost'));
			}
		};

		while (!connection.isClosed) {
			await pause(this.#wasCut ? 0 : pingInterval, undefined, {ref: false});
			await connection.persist(renew, forever).catch(noop);
		}
	}
}
