import {connect, type Socket} from 'node:net';
import type {Client, ClientConfig, QueryResult} from 'pg';
import {noop} from '../common/promises.js';
import {DatabaseError, type Row, type Statement} from '../sql/database.js';
import {type Address, passwordsOf} from './address.js';
import {readOnly, toDatabaseError} from './problems.js';

type ClientClass = new (settings: ClientConfig) => Client;

/** What node-postgres has and does not declare. */
type Internals = {processID?: number; secretKey?: number; binary?: boolean};

const boolean = 16;
const numbers = new Set([20, 21, 23, 26, 700, 701, 1700]);
const toBit = (text: string): number => (text === 't' ? 1 : 0);

/** Given with each statement, since the application may have changed the driver's own parsers. */
const types = {
	getTypeParser: (type: number) => (numbers.has(type) ? Number : type === boolean ? toBit : String),
};

const cancelRequest = 80_877_102;

/** It is loaded on demand, so that its absence is an error of ours, and the application's Pool needs no second copy. */
async function loadClientClass({pool}: Address): Promise<ClientClass> {
	// The native client has no socket that we could cut.
	const own = pool?.Client as ClientClass | undefined;
	if (own !== undefined && 'getStartupConf' in own.prototype) {
		return own;
	}

	try {
		return (await import('pg')).default.Client;
	} catch (error) {
		const reason = (error as Error).message.split('\n')[0]!;
		const message = `chainbus/postgres needs the package \`pg\`. Install it with \`npm install pg\`. (${reason})`;
		throw new DatabaseError('invalid', 'DRIVER_MISSING', message);
	}
}

/** One connection to PostgreSQL. Each wait for it has a deadline, and it keeps the process alive only while it is in use. */
export class Connection {
	readonly #address: Address;
	readonly #onEnd: (connection: Connection) => void;
	#client: (Client & Internals) | undefined;
	#state: 'connecting' | 'open' | 'ended' = 'connecting';
	/** Why it has ended. */
	#problem: unknown;
	#interrupt: (error: unknown) => void = noop;
	#keepsAlive = true;

	constructor(address: Address, onEnd: (connection: Connection) => void) {
		this.#address = address;
		this.#onEnd = onEnd;
	}

	get client(): Client {
		return this.#client!;
	}

	/** A pooler makes one up. */
	get processId(): number | undefined {
		return this.#client?.processID;
	}

	get hasEnded(): boolean {
		return this.#state === 'ended';
	}

	get #socket(): Partial<Socket> | undefined {
		return this.#client?.connection.stream as Socket | undefined;
	}

	async open(deadline: number): Promise<void> {
		try {
			const ClientClass = await loadClientClass(this.#address);
			await this.#within(deadline, () => this.#connect(ClientClass));
		} catch (error) {
			this.end(error);
			throw toDatabaseError(error, passwordsOf(this.#address), true);
		}
	}

	/** Several statements may be sent as one text, if they have no parameters. The result is then a list. */
	async send({text, values}: Statement, deadline: number): Promise<QueryResult<Row>> {
		try {
			return await this.#within(deadline, () => this.client.query<Row>({text, values: values as unknown[], types}));
		} catch (error) {
			const failure = toDatabaseError(error, passwordsOf(this.#address), false);

			// After a failover the host's name leads to another server than this connection does.
			if (failure.trouble === 'cut' || failure.code === readOnly) {
				this.end(error);
			}

			throw failure;
		}
	}

	keepAlive(isOn: boolean): void {
		this.#keepsAlive = isOn;
		if (isOn) {
			this.#socket?.ref?.();
		} else {
			this.#socket?.unref?.();
		}
	}

	end(problem: unknown = new Error('the connection was closed')): void {
		if (this.hasEnded) {
			return;
		}

		const wasOpen = this.#state === 'open';
		this.#state = 'ended';
		this.#problem = problem;
		this.#interrupt(problem);
		if (wasOpen) {
			this.client.end().catch(noop);
		}

		// A silent server would never answer a polite end.
		this.#socket?.destroy?.();
		this.#onEnd(this);
	}

	/** Ends it, and the statement that the server may still be running. */
	abandon(problem?: unknown): void {
		this.#cancel();
		this.end(problem);
	}

	async #connect(ClientClass: ClientClass): Promise<void> {
		const {settings, pool} = this.#address;
		const defaults = {fallback_application_name: 'chainbus', keepAlive: true};
		const client: Client & Internals = new ClientClass({...defaults, ...(settings as ClientConfig)});
		this.#client = client;
		client.binary = false;
		client.on('error', error => this.end(error));
		const connected = client.connect();
		this.keepAlive(this.#keepsAlive);
		await connected;
		await settings.onConnect?.(client);
		if (!this.hasEnded) {
			this.#state = 'open';

			// Applications set a role or a search path here.
			pool?.emit('connect', client);
		}
	}

	#within<Result>(deadline: number, action: () => Promise<Result>): Promise<Result> {
		return new Promise((resolve, reject) => {
			if (this.hasEnded) {
				throw this.#problem;
			}

			let isSettled = false;
			const giveUp = (): void => {
				if (!isSettled) {
					this.abandon(Object.assign(new Error(`no answer within ${deadline} ms`), {code: 'ETIMEDOUT'}));
				}
			};

			// An answer that came while the event loop was blocked is read first.
			const timer = setTimeout(() => setImmediate(giveUp), deadline).unref();
			const settling =
				<Value>(settle: (value: Value) => void) =>
				(value: Value): void => {
					isSettled = true;
					clearTimeout(timer);
					settle(value);
				};

			this.#interrupt = settling(reject);
			action().then(settling(resolve), this.#interrupt);
		});
	}

	/** The server does not notice that a connection was cut while its statement waits for a lock, and would run it later. */
	#cancel(): void {
		const {host, port, processID, secretKey} = this.#client ?? {};
		if (this.#state !== 'open' || this.#address.settings.stream !== undefined || typeof secretKey !== 'number') {
			return;
		}

		const request = Buffer.alloc(16);
		for (const [index, value] of [request.length, cancelRequest, processID!, secretKey].entries()) {
			request.writeInt32BE(value, index * 4);
		}

		const socket = host!.startsWith('/')
			? connect(`${host}/.s.PGSQL.${port}`)
			: connect(port!, this.#socket?.remoteAddress ?? host);
		socket.unref().on('error', noop).resume().write(request);
		socket.setTimeout(5000, () => socket.destroy());
	}
}
