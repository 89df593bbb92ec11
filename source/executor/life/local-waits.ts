import {watch} from '../../common/cancellation.js';
import {hasRequests, inThisRequest, keepRequestAlive} from '../../common/requests.js';
import type {Received, Wait, WaitKeeper} from '../running/waiting.js';
import type {Mailbox} from './mailbox.js';
import type {Timetable} from './timetable.js';

/** What the waits need of their submission. */
export type Sleeper = {
	readonly mailbox: Mailbox;
	/** Gives up its slot if all its lanes wait. */
	sleepIfIdle(): void;
	/** Calls back once it has a slot. */
	wake(goOn: () => void): void;
};

/** The sleeps and receives of one submission, kept in memory. */
export class LocalWaits implements WaitKeeper {
	readonly #sleeper: Sleeper;
	readonly #timetable: Timetable;

	constructor(sleeper: Sleeper, timetable: Timetable) {
		this.#sleeper = sleeper;
		this.#timetable = timetable;
	}

	wait({kind, name, until, owner, setWaiting}: Wait): Promise<Received | undefined> {
		const sleeper = this.#sleeper;
		const time = until();
		const early = kind === 'receive' ? sleeper.mailbox.take(name) : undefined;
		if (early !== undefined || !this.#timetable.isAhead(time)) {
			return Promise.resolve(early);
		}

		return new Promise((resolve, reject) => {
			let isWaiting = true;
			const stop = (): void => {
				isWaiting = false;
				callOff?.();
				stopExpecting?.();
			};

			const goOn = inThisRequest((received: Received | undefined) => {
				if (!owner.aborted) {
					sleeper.wake(() => {
						release();
						setWaiting(false);
						resolve(received);
					});
				}
			});

			const wake = (received?: Received): void => {
				stop();
				goOn(received);
			};

			const callOff = time === Infinity ? undefined : this.#timetable.add(time, wake);
			const stopExpecting = kind === 'receive' ? sleeper.mailbox.expect(name, wake) : undefined;
			setWaiting(true);
			const release = watch({scope: owner}, reason => {
				stop();
				setWaiting(false);
				reject(reason);
			});

			if (hasRequests && callOff === undefined) {
				keepRequestAlive(() => isWaiting);
			}

			this.review();
		});
	}

	review(): void {
		this.#sleeper.sleepIfIdle();
	}
}
