import type {Cluster} from 'ioredis';
import {type Scope, watch} from '../common/cancellation.js';
import {defer, noop} from '../common/promises.js';
import type {Persistence, Refusal} from '../queue/link/persistence.js';
import {redact} from '../queue/link/redact.js';
import {type Address, type Client, createClient, describeAddress} from './address.js';
import {codeOf, troubleOf, turnsDown, withoutArguments} from './problems.js';
import {shareWrites, socketsOf} from './write-sharing.js';

export type ConnectionOptions = {
	readonly name?: string | undefined;
	/** After how many milliseconds without an answer the socket is taken for dead. */
	readonly deadAfter: number;
	/** The longest wait between two tries. */
	readonly maxBackoff: number;
	onUnreachable(error: Error): void;
	onReachable(): void;
};

/** A client of our own that keeps reconnecting and trying, and can say why it fails without showing a password. */
export class Connection {
	readonly client: Client;
	readonly #address: Address;
	readonly #options: ConnectionOptions;
	readonly #turnedDown = defer<Error>();
	/** Those who wait for the connection, or between two tries. */
	readonly #sleepers = new Set<() => void>();
	readonly #watchdog: ReturnType<typeof setInterval>;
	#state: 'connecting' | 'ready' | 'closed' = 'connecting';
	#isHeld = false;
	#lastProblem: string | undefined;
	#unanswered = 0;
	/** The last answer, or when the first of those who wait for one began. */
	#quietSince = 0;
	#lastDrop = -Infinity;
	#dropsInARow = 0;

	constructor(address: Address, options: ConnectionOptions) {
		this.#address = address;
		this.#options = options;
		this.client = createClient(address, options.name);
		shareWrites(this.client);
		this.client.on('error', (error: Error & {lastNodeError?: Error}) => {
			this.#noteProblem(error.lastNodeError ?? error);
		});
		this.client.on('node error', (error: Error) => {
			if (turnsDown(error.message)) {
				this.#noteProblem(error);
			}
		});
		this.client.on('ready', () => void this.#greet());
		this.client.on('close', () => {
			if (!this.isClosed) {
				this.#state = 'connecting';
			}
		});
		this.#watchdog = setInterval(() => setImmediate(this.#dropIfSilent), 250).unref();
	}

	get isReady(): boolean {
		return this.#state === 'ready' && this.client.status === 'ready';
	}

	get isClosed(): boolean {
		return this.#state === 'closed';
	}

	get silence(): number {
		return this.#unanswered === 0 ? 0 : performance.now() - this.#quietSince;
	}

	/** Resolves with the reason if Redis ever turns the connection itself down. */
	get turnedDown(): Promise<Error> {
		return this.#turnedDown.promise;
	}

	/**
	Runs commands that are safe to repeat until Redis has carried them out.

	@param action Is told whether an earlier try may have run without an answer.
	*/
	async persist<Result>(action: (mayHaveRun: boolean) => Promise<Result>, persistence: Persistence): Promise<Result> {
		const {scope} = persistence;
		let mayHaveRun = false;
		let refusedSince: number | undefined;
		if (this.#unanswered++ === 0) {
			this.#quietSince = performance.now();
		}

		try {
			for (let tries = 0; ; tries++) {
				for (let wait = this.#waitToSend(persistence); wait !== undefined; wait = this.#waitToSend(persistence)) {
					await wait;
				}

				try {
					const result = await action(mayHaveRun);
					this.#noteAnswer();
					return result;
				} catch (error) {
					const refusal = this.#refusalIn(error as Error);
					if (refusal === undefined) {
						mayHaveRun = true;
					} else {
						refusedSince ??= performance.now();
						if (!persistence.goesOn(refusal, performance.now() - refusedSince)) {
							throw refusal;
						}
					}
				}

				await this.#sleep(Math.min(10 * 2 ** tries, this.#options.maxBackoff), scope);
			}
		} finally {
			this.#unanswered--;
		}
	}

	unreachable(milliseconds?: number): Error {
		const waited = milliseconds === undefined ? '' : ` (waited ${milliseconds} ms)`;
		return Object.assign(
			new Error(`${describeAddress(this.#address)} is unreachable: ${this.#lastProblem ?? 'no answer'}${waited}`),
			{code: 'REDIS_UNREACHABLE'},
		);
	}

	/** While it is held, nothing is sent. */
	hold(isHeld: boolean): void {
		this.#isHeld = isHeld;
		this.#wake();
	}

	/** Cuts the sockets, so that the address is looked up anew. */
	drop(): void {
		this.#lastDrop = performance.now();
		for (const socket of socketsOf(this.client)) {
			socket.destroy();
		}
	}

	close(): void {
		this.#state = 'closed';
		clearInterval(this.#watchdog);
		const sockets = socketsOf(this.client);
		this.client.disconnect();

		// A silent server would never answer a polite end.
		for (const socket of sockets) {
			socket.destroy();
		}

		this.#wake();
	}

	/** Gives nothing if a command can be sent now, and throws if it never will be. */
	#waitToSend({scope, waitForTurn}: Persistence): Promise<void> | undefined {
		if (scope?.aborted) {
			throw scope.reason;
		}

		if (this.isClosed) {
			throw new Error('The connection to Redis was closed');
		}

		return this.isReady && !this.#isHeld ? waitForTurn?.() : this.#sleep(undefined, scope);
	}

	/** ioredis carries on in database 0 when Redis refuses the one that was asked for. */
	async #greet(): Promise<void> {
		const db = this.client.isCluster ? 0 : Number(this.#address.options.db ?? 0);
		try {
			if (db !== 0) {
				await this.client.select(db);
			}
		} catch (error) {
			this.#noteProblem(error as Error);
			setTimeout(() => this.drop(), this.#options.maxBackoff).unref();
			return;
		}

		if (!this.isClosed) {
			this.#state = 'ready';
			this.#lastProblem = undefined;
			this.#wake();
		}
	}

	#noteAnswer(): void {
		this.#quietSince = performance.now();
		this.#dropsInARow = 0;
		this.#options.onReachable();
	}

	#noteProblem(error: Error & {code?: string}): void {
		if (this.isClosed) {
			return;
		}

		this.#lastProblem = this.#redact(error.message || String(error.code));
		if (turnsDown(error.message)) {
			this.#turnedDown.resolve(this.unreachable());
		}

		this.#options.onUnreachable(this.unreachable());
	}

	/** Gives nothing if the answer was lost, and throws an error that is not about Redis. */
	#refusalIn(error: Error): Refusal | undefined {
		const trouble = troubleOf(error) ?? (this.isReady ? undefined : 'cut');
		if (trouble === undefined) {
			throw error;
		}

		if (this.client.isCluster && trouble !== 'lasting' && this.isReady) {
			(this.client as Cluster).refreshSlotsCache(noop);
		}

		if (trouble === 'cut') {
			return undefined;
		}

		// The name may point at the new master by now.
		const code = codeOf(error);
		if (code === 'READONLY' && performance.now() - this.#lastDrop > 1000) {
			this.drop();
		}

		this.#noteAnswer();
		return Object.assign(
			new Error(`${describeAddress(this.#address)} refused a command: ${this.#redact(error.message)}`),
			{code, isLasting: trouble === 'lasting'},
		);
	}

	/** It waits twice as long each time, so that a reply that is merely slow gets through in the end. */
	readonly #dropIfSilent = (): void => {
		const patience = this.#options.deadAfter * 2 ** Math.min(this.#dropsInARow, 4);
		if (
			Math.min(this.silence, performance.now() - this.#lastDrop) > patience
			&& !this.isClosed
			&& !this.#isHeld
			&& /^(connect|ready)$/.test(this.client.status)
		) {
			this.#dropsInARow++;
			this.#options.onUnreachable(this.unreachable(Math.round(this.silence)));
			this.drop();
		}
	};

	#redact(message: string): string {
		const {password, sentinelPassword} = this.#address.options;
		return redact(withoutArguments(message), [password, sentinelPassword]);
	}

	/** A wait for a time ends early only on closing: coming back is no sign that Redis accepts writes. */
	#sleep(milliseconds: number | undefined, scope: Scope | undefined): Promise<void> {
		return new Promise(resolve => {
			let release = noop;
			const end = (): void => {
				release();
				this.#sleepers.delete(wake);
				resolve();
			};

			const wake = (): void => {
				if (milliseconds === undefined || this.isClosed) {
					end();
				}
			};

			this.#sleepers.add(wake);
			release = watch({scope, timeout: milliseconds}, end);
			if (this.isClosed) {
				end();
			}
		});
	}

	#wake(): void {
		for (const wake of [...this.#sleepers]) {
			wake();
		}
	}
}
