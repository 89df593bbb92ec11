import {Scope, watch} from '../../common/cancellation.js';
import {noop} from '../../common/promises.js';
import {digestOf} from '../../queue/format/records.js';
import type {ChannelStore, PacketListener} from '../../queue/store/channels.js';
import type {Program} from '../database.js';
import type {Dialect} from '../dialect.js';
import {ProducerLink} from '../link.js';
import {
	addPacket,
	maxKept,
	packetLife,
	type PacketRow,
	packetsPerRead,
	readLatestNumber,
	readPackets,
	trimPackets,
} from './packets.js';

/** Behind PgBouncer in transaction mode no notice comes, so a listener also looks this often. */
const pollInterval = 500;

/** A sender trims its channel after this many milliseconds, or when it has sent this many characters. */
const trimming = {interval: 5000, size: maxKept / 4};

const topicOf = (channel: string): string => `channel:${channel}`;

/** Follows the packets of one channel. */
class PacketReader {
	readonly #link: ProducerLink;
	readonly #sql: Dialect;
	readonly #channel: string;
	readonly #listener: PacketListener;
	#cursor: number;
	#readAt = performance.now();
	#isReading = false;
	#hasNews = false;

	constructor(link: ProducerLink, sql: Dialect, channel: string, listener: PacketListener, cursor: number) {
		this.#link = link;
		this.#sql = sql;
		this.#channel = channel;
		this.#listener = listener;
		this.#cursor = cursor;
	}

	async read(lifetime: Scope): Promise<void> {
		this.#hasNews = true;
		if (this.#isReading) {
			return;
		}

		this.#isReading = true;
		while (this.#hasNews && !lifetime.aborted) {
			this.#hasNews = false;
			await this.#readOnce(lifetime).catch(noop);
		}

		this.#isReading = false;
	}

	async #readOnce(lifetime: Scope): Promise<void> {
		const link = this.#link;
		let tries = 0;
		const packets = await link.repeat(
			async () => {
				// A database that is back may be a replica or a backup, whose numbers are behind.
				if (tries++ > 0) {
					this.#cursor = Math.min(
						this.#cursor,
						await link.database.run('read', () => readLatestNumber(this.#sql, this.#channel)),
					);
				}

				return link.database.run('read', () => readPackets(this.#sql, this.#channel, this.#cursor));
			},
			{...link.forever, scope: lifetime},
		);
		if (tries > 1) {
			this.#listener.missed(`the connection to ${link.database.product} was lost`);
		} else if (performance.now() - this.#readAt > packetLife / 2 || this.#hasHole(packets)) {
			this.#listener.missed('this process fell too far behind');
		}

		this.#readAt = performance.now();
		this.#hasNews ||= packets.length === packetsPerRead;
		for (const {number, body} of packets) {
			this.#cursor = number;
			this.#listener.hear(body);
		}
	}

	/** The first packet after an idle time follows no other. */
	#hasHole(packets: readonly PacketRow[]): boolean {
		return packets.some(
			({number, total, body}, index) =>
				number !== (packets[index - 1]?.number ?? this.#cursor) + 1 && total !== body.length,
		);
	}
}

/** Channels as a table of packets, as a notice holds too little and may get lost. */
export class SqlChannelStore implements ChannelStore {
	readonly #link: ProducerLink;
	readonly #sql: Dialect;
	/** By channel, while this process has it open: when it last trimmed it, and how much it has sent since. */
	readonly #untrimmed = new Map<string, {since: number; size: number}>();

	constructor(link: ProducerLink, sql: Dialect) {
		this.#link = link;
		this.#sql = sql;
	}

	async publish(name: string, packet: string, scope: Scope): Promise<void> {
		const link = this.#link;
		const channel = digestOf(link.location, name);
		const write = (program: () => Program<void>): Promise<void> =>
			link.repeat(() => link.database.run('statements', program), link.persistence(scope));
		await write(() => addPacket(this.#sql, channel, packet));
		link.database.notify(topicOf(channel));

		const untrimmed = this.#untrimmed.get(channel) ?? {since: -Infinity, size: 0};
		const isDue =
			(untrimmed.size += packet.length) > trimming.size || performance.now() - untrimmed.since > trimming.interval;
		if (isDue) {
			this.#untrimmed.set(channel, {since: performance.now(), size: 0});
			await write(() => trimPackets(this.#sql, channel)).catch(noop);
		}
	}

	async subscribe(name: string, listener: PacketListener, opening: Scope, lifetime: Scope): Promise<void> {
		const link = this.#link;
		const channel = digestOf(link.location, name);
		const cursor = await link.persist(opening, () =>
			link.database.run('read', () => readLatestNumber(this.#sql, channel)),
		);
		const reader = new PacketReader(link, this.#sql, channel, listener, cursor);
		const read = (): void => void reader.read(lifetime);
		const stopListening = link.database.listen(topicOf(channel), read);
		const timer = setInterval(read, pollInterval);
		watch({scope: lifetime}, () => {
			stopListening();
			clearInterval(timer);
			this.#untrimmed.delete(channel);
		});
	}
}
