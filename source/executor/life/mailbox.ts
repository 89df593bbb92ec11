import {quote} from '../../common/arguments.js';
import {addTo, deleteFrom} from '../../common/set-index.js';
import {QueueFullError} from '../../errors/queue-full-error.js';
import {maxUnread, type Received} from '../running/waiting.js';

type Receiver = (received: Received) => void;

/** The messages of one submission in this process. Each is received once, in the order that they were sent. */
export class Mailbox {
	readonly #unread = new Map<string, Received[]>();
	readonly #receivers = new Map<string, Set<Receiver>>();
	readonly #keys = new Set<string>();
	#unreadCount = 0;

	/** The names that it has a message of, which no `receive` has taken. */
	get unread(): string[] {
		return [...this.#unread].filter(([, {length}]) => length > 0).map(([name]) => name);
	}

	send(name: string, message: unknown, key: string | undefined): void {
		const keyOfName = key === undefined ? undefined : JSON.stringify([name, key]);
		if (keyOfName !== undefined && this.#keys.has(keyOfName)) {
			return;
		}

		const [receiver] = this.#receivers.get(name) ?? [];
		if (receiver === undefined && this.#unreadCount >= maxUnread) {
			throw new QueueFullError(
				`Message ${quote(name)} cannot be sent: the submission has ${maxUnread} that it has not received`,
				maxUnread,
			);
		}

		if (keyOfName !== undefined) {
			this.#keys.add(keyOfName);
		}

		if (receiver === undefined) {
			const unread = this.#unread.get(name) ?? [];
			unread.push({message});
			this.#unread.set(name, unread);
			this.#unreadCount++;
		} else {
			deleteFrom(this.#receivers, name, receiver);
			receiver({message});
		}
	}

	take(name: string): Received | undefined {
		const received = this.#unread.get(name)?.shift();
		if (received !== undefined) {
			this.#unreadCount--;
		}

		return received;
	}

	/** Has the following message of this name go to `receiver`. Returns the function that calls that off. */
	expect(name: string, receiver: Receiver): () => void {
		addTo(this.#receivers, name, receiver);
		return () => {
			deleteFrom(this.#receivers, name, receiver);
		};
	}
}
