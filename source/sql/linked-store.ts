import type {Reachable} from '../queue/store/reachable.js';
import type {Link} from './link.js';

/** What the stores of both sides say of their link to the database. */
export abstract class LinkedStore<OwnLink extends Link> implements Reachable {
	protected readonly link: OwnLink;

	constructor(link: OwnLink) {
		this.link = link;
	}

	get system(): string {
		return this.link.system;
	}

	get location(): string {
		return this.link.location;
	}

	get isConnected(): boolean {
		return this.link.isConnected;
	}

	get silence(): number {
		return this.link.silence;
	}

	unreachable(milliseconds: number): Error {
		return this.link.unreachable(milliseconds);
	}

	close(): Promise<void> {
		return this.link.close();
	}
}
