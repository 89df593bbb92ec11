import type {QueueLink} from './queue-link.js';

/** What the stores of both sides say of their link to Redis. */
export abstract class LinkedStore<Link extends QueueLink = QueueLink> {
	readonly system = 'bullmq';
	protected readonly link: Link;

	constructor(link: Link) {
		this.link = link;
	}

	get location(): string {
		return this.link.base;
	}

	get isConnected(): boolean {
		return this.link.commands.isReady;
	}

	get silence(): number {
		return this.link.commands.silence;
	}

	unreachable(milliseconds: number): Error {
		return this.link.commands.unreachable(milliseconds);
	}
}
