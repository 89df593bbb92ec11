import {watch} from '../../common/cancellation.js';
import type {Execution} from '../../executor/running/execution.js';
import type {Received, Wait, WaitKeeper} from '../../executor/running/waiting.js';
import {HandOver} from '../../queue/hand-over.js';
import type {ScenarioClock} from './scenario-clock.js';

type Sleeper = {readonly time: number; wake(): void};

/** Keeps waits by the scenario's clock, and sets that forward to the earliest wake time whenever all lanes wait. */
export class SkippedWaits implements WaitKeeper {
	readonly #execution: Execution;
	readonly #messageFor: (wait: Wait) => Received | undefined;
	readonly #sleepers = new Set<Sleeper>();
	readonly #clock: ScenarioClock;

	/** @param messageFor Gives nothing for a `receive` that is to time out. */
	constructor(execution: Execution, clock: ScenarioClock, messageFor: (wait: Wait) => Received | undefined) {
		this.#execution = execution;
		this.#clock = clock;
		this.#messageFor = messageFor;
	}

	async wait(wait: Wait): Promise<Received | undefined> {
		const received = wait.kind === 'receive' ? this.#messageFor(wait) : undefined;
		if (received !== undefined) {
			return received;
		}

		const {now, wakeTimes} = this.#clock;
		const place = `${wait.path} ${wait.attempt}`;
		const time = wakeTimes.get(place) ?? Math.max(this.#clock.showTo(wait.until), now);
		wakeTimes.set(place, time);
		return new Promise((resolve, reject) => {
			const leave = (): void => {
				this.#sleepers.delete(sleeper);
				wait.setWaiting(false);
			};

			const sleeper: Sleeper = {
				time,
				wake() {
					release();
					wakeTimes.delete(place);
					leave();
					resolve(undefined);
				},
			};

			this.#sleepers.add(sleeper);
			wait.setWaiting(true);
			const release = watch({scope: wait.owner}, reason => {
				// The process that takes over after a crash goes on with the same wait.
				if (!(reason instanceof HandOver)) {
					wakeTimes.delete(place);
				}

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
				this.#clock.now = first.time;
				first.wake();
			}
		});
	}
}
