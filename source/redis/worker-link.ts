import {Scope} from '../common/cancellation.js';
import {holderPersistence, type Persistence} from '../queue/link/persistence.js';
import {type LinkOptions, QueueLink} from './queue-link.js';

/** A worker's link to one queue, which the parts of its store share. */
export class WorkerLink extends QueueLink {
	readonly untilRetired = new Scope();
	/** For what a worker does only while it takes jobs. */
	readonly whileTaking: Persistence = {...this.forever, scope: this.untilRetired};
	readonly whileHolding: Persistence;

	constructor(options: LinkOptions, maxBackoff: number) {
		super(options, 'worker', maxBackoff);
		this.whileHolding = holderPersistence(this, this.untilRetired, options.connectTimeout);
	}

	/** Gives `undefined` where it had to stop: the worker is closing, or the error is none that Redis gave. */
	async persist<Result>(
		action: (mayHaveRun: boolean) => Promise<Result>,
		persistence: Persistence,
		connection = this.commands,
	): Promise<Result | undefined> {
		try {
			return await connection.persist(action, persistence);
		} catch (error) {
			if (error instanceof Error && !connection.isClosed && !('isLasting' in error)) {
				this.problems.note(error.name, 'the worker met a problem', error);
			}

			return undefined;
		}
	}
}
