import {createHash, randomUUID} from 'node:crypto';
import type {Notification} from 'pg';
import {race} from '../common/cancellation.js';
import {defer, noop} from '../common/promises.js';
import {type Statement, statement, type TopicListener} from '../sql/database.js';
import {Notices, Topics} from '../sql/topics.js';
import type {Address} from './address.js';
import {Connection} from './connection.js';

/** PostgreSQL takes less than 8000. */
const maxPayloadBytes = 7900;

/** When to find out again whether notices pass through a pooler. */
const deafPause = 60_000;

const sendAll = `select pg_notify(notice->>0, notice->>1) from json_array_elements($1::json) as notice`;

const ping = statement(`select pg_backend_pid() as pid, current_setting('transaction_read_only') as read_only`);

export type NotifierOptions = {
	readonly address: Address;
	readonly schema: string;
	/** How many milliseconds the listening connection may take to answer, and how often it is asked to. */
	readonly deadline: number;
	send(statement: Statement): Promise<unknown>;
};

/**
Sends and hears notices. A transaction with a NOTIFY commits alone, so they are sent apart from all writes: one statement
at a time, for all that has come meanwhile.
*/
export class Notifier {
	readonly #options: NotifierOptions;
	readonly #id = randomUUID();
	readonly #topics = new Topics();
	readonly #unsent = new Notices();
	/** The topic of each channel that the connection listens on. */
	readonly #heard = new Map<string, string>();
	#sending: Promise<void> | undefined;
	#connection: Connection | undefined;
	#state: 'resting' | 'tending' | 'closed' = 'resting';
	#timer: ReturnType<typeof setTimeout> | undefined;
	#failures = 0;

	constructor(options: NotifierOptions) {
		this.#options = options;
	}

	notify(topic: string, detail: string | undefined): void {
		if (this.#state !== 'closed') {
			this.#topics.tellSoon(topic, detail);
			this.#unsent.add(topic, detail);
			this.#sending ??= this.#send();
		}
	}

	listen(topic: string, listener: TopicListener): () => void {
		const stop = this.#topics.listen(topic, listener);
		if (!this.#heard.has(this.#channelOf(topic)) && this.#failures === 0) {
			this.#tendIn(0);
		}

		return stop;
	}

	/** A process that submits and closes should still wake a worker. */
	async close(): Promise<void> {
		this.#state = 'closed';
		clearTimeout(this.#timer);
		this.#connection?.end();
		if (this.#sending !== undefined) {
			await race(this.#sending, {timeout: 250}, noop).catch(noop);
		}
	}

	/** A channel's name is short, and is an identifier. */
	#channelOf(topic: string): string {
		const hash = createHash('sha256').update(`${this.#options.schema}.${topic}`);
		return `chainbus_${hash.digest('hex').slice(0, 32)}`;
	}

	#payloadsOf(details: readonly string[] | undefined): string[] {
		const payload = JSON.stringify({from: this.#id, details});
		if (details === undefined || Buffer.byteLength(payload) <= maxPayloadBytes) {
			return [payload];
		}

		const half = details.length >> 1;
		return half === 0
			? this.#payloadsOf(undefined)
			: [...this.#payloadsOf(details.slice(0, half)), ...this.#payloadsOf(details.slice(half))];
	}

	async #send(): Promise<void> {
		await new Promise(resolve => {
			process.nextTick(resolve);
		});
		while (!this.#unsent.isEmpty) {
			const notices = this.#unsent
				.take()
				.flatMap(([topic, details]) => this.#payloadsOf(details).map(payload => [this.#channelOf(topic), payload]));
			await this.#options.send(statement(sendAll, JSON.stringify(notices))).catch(noop);
		}

		this.#sending = undefined;
	}

	readonly #hear = ({channel, payload}: Notification): void => {
		const topic = this.#heard.get(channel);
		const {from, details} = readPayload(payload);
		if (topic !== undefined && from !== this.#id) {
			this.#topics.tell(topic, Array.isArray(details) ? details.map(String) : undefined);
		}
	};

	#tendIn(milliseconds: number): void {
		if (this.#state === 'resting') {
			clearTimeout(this.#timer);
			this.#timer = setTimeout(() => void this.#tend(), milliseconds).unref();
		}
	}

	/** Connects and listens, or else pings, since a connection that only listens never learns that it is dead. */
	async #tend(): Promise<void> {
		this.#state = 'tending';
		const deadline = this.#options.deadline * 2 ** Math.min(this.#failures, 2);
		let pause = Math.min(100 * 2 ** this.#failures, 2000);
		try {
			const isNew = this.#connection === undefined;
			const connection = this.#connection ?? (await this.#connect(deadline));
			const [session] = (await connection.send(ping, deadline)).rows;
			if (session!.read_only === 'on') {
				throw new Error('The writes go to another server');
			}

			if (isNew && session!.pid !== connection.processId && !(await this.#passesPooler(connection, deadline))) {
				pause = deafPause;
				throw new Error('The pooler passes no notice on');
			}

			for (let topic = this.#findUnheard(); topic !== undefined; topic = this.#findUnheard()) {
				const channel = this.#channelOf(topic);
				await connection.send(statement(`listen ${channel}`), deadline);
				this.#heard.set(channel, topic);
				this.#topics.tell(topic, undefined);
			}

			this.#failures = 0;
			pause = this.#options.deadline;
		} catch {
			// Everybody polls as well, and the statements that they send report the problem.
			this.#connection?.end();
			this.#failures++;
		}

		if (this.#state === 'tending') {
			this.#state = 'resting';
			this.#tendIn(pause);
		}
	}

	/** In transaction mode LISTEN succeeds and hears nothing, and PgBouncer then logs a warning for every notice. */
	async #passesPooler(connection: Connection, deadline: number): Promise<boolean> {
		const channel = this.#channelOf(this.#id);
		const heard = defer<boolean>();
		await connection.send(statement(`listen ${channel}`), deadline);
		connection.client.once('notification', () => heard.resolve(true));
		await this.#options.send(statement(sendAll, JSON.stringify([[channel, '']])));
		const timer = setTimeout(heard.resolve, deadline, false).unref();
		return heard.promise.finally(() => clearTimeout(timer));
	}

	#findUnheard(): string | undefined {
		return this.#topics.names.find(topic => !this.#heard.has(this.#channelOf(topic)));
	}

	async #connect(deadline: number): Promise<Connection> {
		const connection = new Connection(this.#options.address, () => {
			this.#connection = undefined;
			this.#heard.clear();
			this.#tendIn(50);
		});
		this.#connection = connection;
		connection.keepAlive(false);
		await connection.open(deadline);
		connection.client.on('notification', this.#hear);
		return connection;
	}
}

/** Anybody may send anything on a channel. */
function readPayload(payload: string | undefined): {from?: unknown; details?: unknown} {
	try {
		return Object(JSON.parse(payload ?? '')) as object;
	} catch {
		return {};
	}
}
