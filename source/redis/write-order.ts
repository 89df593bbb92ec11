import {type Scope, watch} from '../common/cancellation.js';
import {generateId} from '../common/ids.js';
import {noop} from '../common/promises.js';
import type {Persistence, Refusal} from '../queue/link/persistence.js';
import type {Connection} from './connection.js';

/** What a script answers that has found the write before it missing, and has done nothing. */
const early = 'early';

type Write = {
	readonly number: number;
	readonly persistence: Persistence;
	readonly calledAt: number;
	/** Its neighbours among the writes that have not ended. */
	previous: Write | undefined;
	next: Write | undefined;
	/** It is `blocked` by something other than the writes before it. */
	state: 'blocked' | 'unsent' | 'sent';
	/** There while it waits for its turn. */
	waiting: {wake(): void; fail(refusal: Refusal): void} | undefined;
};

/**
Makes one producer's writes to one queue take effect in the order of the calls.

They are sent without waiting for each other, so Redis may refuse one and accept the next. So each has a ticket that
names the write before it, and the Lua function `inOrder` turns it away if that is missing. After any trouble only the
first write is tried, and the others follow once it has got through.
*/
export class WriteOrder {
	readonly #connection: Connection;
	readonly #producer = generateId();
	#count = 0;
	#last: Write | undefined;
	#isTroubled = false;
	#refusedSince: number | undefined;

	constructor(connection: Connection) {
		this.#connection = connection;
	}

	/**
	The same as `Connection#persist`, in order.

	@param after The write takes its place at once, but is not sent before this resolves.
	*/
	async write<Reply>(
		send: (ticket: string, mayHaveRun: boolean) => Promise<Reply>,
		persistence: Persistence,
		after?: Promise<unknown>,
	): Promise<Reply> {
		const write = this.#append(persistence, after);
		const inTurn: Persistence = {
			scope: persistence.scope,
			waitForTurn: () => (this.#isTurnOf(write) ? undefined : this.#waitForTurn(write, persistence.scope)),
			goesOn: refusal => this.#goesOn(write, refusal),
		};

		let mayHaveRun = false;
		const attempt = (isRepeat: boolean): Promise<Reply> => {
			mayHaveRun ||= isRepeat;
			return this.#try(write, ticket => send(ticket, mayHaveRun));
		};

		try {
			for (;;) {
				const reply = await this.#connection.persist(attempt, inTurn);
				if (reply !== early) {
					this.#isTroubled = false;
					this.#refusedSince = undefined;
					return reply;
				}
			}
		} finally {
			this.#remove(write);
		}
	}

	/** Tells the writes that wait of a refusal that keeps them waiting, so that each gives up in its own time. */
	shareRefusal(refusal: Refusal): void {
		for (let write = this.#last; write !== undefined; write = write.previous) {
			if (write.waiting !== undefined && !write.persistence.goesOn(refusal, this.#refusedFor(write))) {
				write.waiting.fail(refusal);
			}
		}
	}

	#append(persistence: Persistence, after: Promise<unknown> | undefined): Write {
		const write: Write = {
			number: ++this.#count,
			persistence,
			calledAt: performance.now(),
			previous: this.#last,
			next: undefined,
			state: after === undefined ? 'unsent' : 'blocked',
			waiting: undefined,
		};
		if (this.#last !== undefined) {
			this.#last.next = write;
		}

		this.#last = write;
		void after?.then(() => {
			write.state = 'unsent';
			write.waiting?.wake();
		});
		return write;
	}

	#remove({previous, next}: Write): void {
		if (previous !== undefined) {
			previous.next = next;
		}

		if (next === undefined) {
			this.#last = previous;
		} else {
			next.previous = previous;
			next.waiting?.wake();
		}
	}

	#isTurnOf({state, previous}: Write): boolean {
		return state !== 'blocked' && (previous === undefined || (previous.state === 'sent' && !this.#isTroubled));
	}

	#waitForTurn(write: Write, scope: Scope | undefined): Promise<void> {
		let release = noop;
		return new Promise<void>((resolve, reject) => {
			write.waiting = {wake: resolve, fail: reject};
			release = watch({scope}, () => resolve());
		}).finally(() => {
			write.waiting = undefined;
			release();
		});
	}

	async #try<Reply>(write: Write, send: (ticket: string) => Promise<Reply>): Promise<Reply> {
		write.state = 'sent';
		write.next?.waiting?.wake();
		try {
			return await send(`${this.#producer} ${write.number} ${write.previous?.number ?? 0}`);
		} catch (error) {
			this.#isTroubled = true;
			throw error;
		} finally {
			write.state = 'unsent';
		}
	}

	#goesOn(write: Write, refusal: Refusal): boolean {
		const goesOn = write.persistence.goesOn(refusal, this.#refusedFor(write));
		if (goesOn && write.previous === undefined) {
			this.shareRefusal(refusal);
		}

		return goesOn;
	}

	/** A write that has waited behind another has been refused for as long as that was. */
	#refusedFor({calledAt}: Write): number {
		const now = performance.now();
		this.#refusedSince ??= now;
		return now - Math.max(this.#refusedSince, calledAt);
	}
}
