import {setImmediate as nextTurn} from 'node:timers/promises';
import {race, Scope, sleep, watch} from '../../common/cancellation.js';
import {generateId} from '../../common/ids.js';
import {type Logger, logWarning} from '../../common/logger.js';
import {noop, resolved} from '../../common/promises.js';
import {TimeoutError} from '../../errors/timeout-error.js';
import type {ProducerStore} from '../store/producer-store.js';
import type {Packet, SealedLetter} from './packets.js';

/** A packet ends with the letter that takes it past this many characters. */
const packetSize = 256 * 1024;

/** The most characters that wait to be sent. A letter that is larger by itself is still taken. */
const maxWaiting = 32 * 1024 * 1024;

/** About what a letter takes beside its data. */
const overhead = 100;

export type SenderSetup = {
	readonly store: ProducerStore;
	readonly channel: string;
	readonly title: string;
	readonly connectTimeout: number;
	readonly logger: Logger;
};

type Waiting = {readonly letter: SealedLetter; readonly since: number};

const sizeOf = ({letter}: Waiting): number => letter[3].length + overhead;

/**
Publishes one process's letters in order, one packet at a time. What cannot be sent within `connectTimeout` is dropped,
and the listeners learn of that with the first packet that gets through.
*/
export class PacketSender {
	readonly #id = generateId();
	readonly #setup: SenderSetup;
	readonly #lifetime: Scope;
	#waiting: Waiting[] = [];
	#size = 0;
	#count = 0;
	#hasLost = false;
	#hasWarned = false;
	#sending: Promise<void> | undefined;

	constructor(setup: SenderSetup, lifetime: Scope) {
		this.#setup = setup;
		this.#lifetime = lifetime;
	}

	send(letter: SealedLetter): void {
		if (this.#size > maxWaiting) {
			this.#lose('they come faster than its store takes them');
		} else {
			const waiting = {letter, since: performance.now()};
			this.#waiting.push(waiting);
			this.#size += sizeOf(waiting);
		}

		this.#sending ??= this.#sendAll();
	}

	/** Resolves when all has been sent, or after `connectTimeout`. */
	async flush(): Promise<void> {
		await race(this.#sending ?? resolved, {timeout: this.#setup.connectTimeout}, noop).catch(() =>
			this.#lose('it was closed before its store took them'),
		);
	}

	async #sendAll(): Promise<void> {
		for (await nextTurn(); (this.#waiting.length > 0 || this.#hasLost) && !this.#lifetime.aborted;) {
			await this.#publish(this.#takeLetters());
		}

		this.#sending = undefined;
	}

	#takeLetters(): SealedLetter[] {
		let size = 0;
		const end = this.#waiting.findIndex(waiting => (size += sizeOf(waiting)) > packetSize);
		this.#size -= size;
		return this.#waiting.splice(0, end === -1 ? Infinity : end + 1).map(({letter}) => letter);
	}

	async #publish(letters: readonly SealedLetter[]): Promise<void> {
		const {store, channel, connectTimeout} = this.#setup;
		const packet: Packet = {
			format: 1,
			sender: this.#id,
			number: ++this.#count,
			afterLoss: this.#hasLost || undefined,
			letters,
		};
		const patience = new Scope();
		const release = watch({scope: this.#lifetime, timeout: Math.max(connectTimeout, 100)}, reason =>
			patience.abort(reason),
		);
		this.#hasLost = false;
		try {
			await store.channels.publish(channel, JSON.stringify(packet), patience);
			this.#hasWarned &&= this.#size > 0;
		} catch (error) {
			if (!this.#lifetime.aborted) {
				this.#lose(
					error instanceof TimeoutError ? store.unreachable(connectTimeout).message : String((error as Error).message),
				);
				await sleep(100, patience).catch(noop);
				this.#dropOlderThan(performance.now() - connectTimeout);
			}
		} finally {
			release();
		}
	}

	#dropOlderThan(time: number): void {
		this.#waiting = this.#waiting.filter(({since}) => since > time);
		this.#size = this.#waiting.reduce((size, waiting) => size + sizeOf(waiting), 0);
	}

	#lose(reason: string): void {
		this.#hasLost = true;
		if (!this.#hasWarned) {
			this.#hasWarned = true;
			logWarning(this.#setup.logger, `${this.#setup.title} drops events that were piped to it: ${reason}`);
		}
	}
}
