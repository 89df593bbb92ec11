import {watch} from '../../common/cancellation.js';
import type {Execution} from '../../executor/running/execution.js';
import type {Received, Wait, WaitKeeper} from '../../executor/running/waiting.js';

type Sleeper = {readonly time: number; wake(): void};

/** A room with a clock of its own, which jumps to the earliest wake time whenever all lanes wait. */
export class SkippedWaits implements WaitKeeper {
	readonly #execution: Execution;
	readonly #messageFor: (wait: Wait) => Received | undefined;
	readonly #sleepers = new Set<Sleeper>();
	#now = 0;

	/** @param messageFor Gives nothing for a `receive` that is to time out. */
	constructor(execution: Execution, messageFor: (wait: Wait) => Received | undefined) {
		this.#execution = execution;
		this.#messageFor = messageFor;
	}

	async wait(wait: Wait): Promise<Received | undefined> {
		const received = wait.kind === 'receive' ? this.#messageFor(wait) : undefined;
		if (received !== undefined) {
			return received;
		}

		// Whole seconds, so that the real clock's ticks cannot reorder two waits of one length.
		const time = this.#now + Math.max(Math.round((wait.until() - Date.now()) / 1000), 0);
		return new Promise((resolve, reject) => {
			const leave = (): void => {
				this.#sleepers.delete(sleeper);
				wait.setWaiting(false);
			};

			const sleeper: Sleeper = {
				time,
				wake() {
					release();
					leave();
					resolve(undefined);
				},
			};

			this.#sleepers.add(sleeper);
			wait.setWaiting(true);
			const release = watch({scope: wait.owner}, reason => {
				leave();
				reject(reason);
			});

			this.review();
		});
	}

	review(): void {
		// A lane that is about to start, as a step's second task is, does not count yet.
		void Promise.resolve().then(() => {
			const [first] = [...this.#sleepers].sort((a, b) => a.time - b.time);
			if (first !== undefined && this.#execution.isIdle) {
				this.#now = first.time;
				first.wake();
			}
		});
	}
}
