import {Redis, type RedisOptions} from 'ioredis';
import {hasMethods} from '../common/arguments.js';
import {defer, type Deferred, noop, resolved} from '../common/promises.js';
import type {QueueAddress} from './options.js';

export const defaultConnectTimeout = 5000;

function createClient(connection: QueueAddress['connection'], overrides: RedisOptions): Redis {
	const {url, ...given} = typeof connection === 'string'
		? {url: connection}
		: (hasMethods(connection, 'duplicate') ? (connection as Redis).options : connection) as RedisOptions & {url?: string};

	// It never gives up, and tries at least every half second: waiters have to notice soon that Redis is back.
	const options = {...given, retryStrategy: (tries: number) => Math.min(tries * 50, 500), lazyConnect: false, disconnectTimeout: 100, ...overrides};
	return (url === undefined ? new Redis(options as never) : new Redis(url, options as never));
}

/** A client of our own that keeps reconnecting, and can say why it is not connected without showing a password. */
export class Connection {
	readonly client: Redis;
	/** The client, and the copies of it that BullMQ makes for blocking commands. */
	readonly #clients: Redis[] = [];
	#lastProblem: string | undefined;
	#ready: Deferred<void> | undefined;
	#isClosed = false;
	#lastAnswer = 0;

	/** @param waitsOffline Whether commands wait for the connection to come back, or fail. */
	constructor(connection: QueueAddress['connection'], waitsOffline: boolean) {
		this.client = createClient(connection, {enableOfflineQueue: waitsOffline, autoResendUnfulfilledCommands: true, maxRetriesPerRequest: waitsOffline ? null : 0});
		this.#clients.push(this.client);
		this.client.duplicate = overrides => {
			const copy = createClient(this.client, overrides ?? {}).on('error', noop);
			this.#clients.push(copy);
			return copy;
		};
		this.client.on('error', (error: Error & {code?: string}) => {
			this.#lastProblem = this.redact(error.message || String(error.code));
		});
		this.client.on('ready', () => {
			this.#lastProblem = undefined;
			this.#wake();
		});
	}

	get isReady(): boolean {
		return this.client.status === 'ready';
	}

	get isClosed(): boolean {
		return this.#isClosed;
	}

	/** Whether Redis answered, and turned the credentials down. */
	get isRefused(): boolean {
		return /^(WRONGPASS|NOAUTH)/.test(this.#lastProblem ?? '');
	}

	/** Resolves when it is connected, or closed. */
	whenReady(): Promise<void> {
		return this.isReady || this.#isClosed ? resolved : (this.#ready ??= defer()).promise;
	}

	/** Runs commands that are safe to repeat, again whenever the connection fails under them, for as long as they are wanted. */
	async persist<Result>(action: () => Promise<Result>, isWanted: () => boolean = () => true): Promise<Result | undefined> {
		for (;;) {
			await this.whenReady();
			if (this.#isClosed || !isWanted()) {
				return undefined;
			}

			try {
				const result = await action();
				this.#lastAnswer = performance.now();
				return result;
			} catch (error) {
				if (!this.#isTransient(error as Error)) {
					throw error;
				}

				// The socket may be gone a moment before the client knows.
				await new Promise(resolve => {
					setTimeout(resolve, 10);
				});
			}
		}
	}

	/** Calls back once Redis has answered nothing for this long. Waiting behind other commands does not make it unreachable. */
	watchSilence(milliseconds: number, onSilence: (error: Error) => void): () => void {
		const since = performance.now();
		const check = (): void => {
			const left = this.#lastAnswer + milliseconds - performance.now();
			if (this.#lastAnswer > since && left > 0) {
				timer = setTimeout(check, left);
			} else {
				onSilence(this.unreachable(milliseconds));
			}
		};

		let timer = setTimeout(check, milliseconds);
		return () => {
			clearTimeout(timer);
		};
	}

	/** It has no `cause`, since the errors of ioredis carry the failed command, which may be the password. */
	unreachable(milliseconds: number): Error {
		const {host, port, path} = this.client.options;
		const error = new Error(`Redis at ${path ?? `${host}:${port}`} is unreachable: ${this.#lastProblem ?? 'no answer'} (waited ${milliseconds} ms)`);
		return Object.assign(error, {code: 'REDIS_UNREACHABLE'});
	}

	redact(message: string): string {
		const {password} = this.client.options;
		return password ? message.replaceAll(password, '***') : message;
	}

	close(): void {
		this.#isClosed = true;
		for (const client of this.#clients) {
			// BullMQ may be halfway through reconnecting one, which would keep the process alive.
			client.connect = () => resolved;
			client.disconnect();
		}

		this.#wake();
	}

	#isTransient({name, message}: Error): boolean {
		return name === 'ReplyError' ? message.startsWith('LOADING') : !this.isReady || name === 'MaxRetriesPerRequestError' || /Connection is closed|Stream isn't writeable|Command timed out/.test(message);
	}

	#wake(): void {
		this.#ready?.resolve();
		this.#ready = undefined;
	}
}
