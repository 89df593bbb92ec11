import {race, watch} from '../../common/cancellation.js';
import {isThenable} from '../../common/promises.js';
import type {Invoke} from '../registry/registration.js';
import {RunState} from '../run/run.js';
import {currentTurn} from '../run/sprint.js';
import type {EventName} from '../types/events.js';
import type {Next} from '../types/handlers.js';

/** Says what timed out, as in `Handler "auth" of event "save"`. */
type Subject = (event: EventName) => string;

/** For what has a `next`: the clock stops when that is called or the turn ends. */
export function withTurnTimeout(invoke: Invoke, timeout: number, subject: Subject): Invoke {
	return function (data, event, next: Next, run: RunState) {
		const turn = currentTurn(run);
		const release = watch({timeout, scope: run.scope, subject: () => subject(event)}, reason => {
			if (!run.isOver) {
				turn.threw(reason);
			}
		});

		turn.whenEnded(release);
		return invoke.call(this, data, event, (error?: unknown) => {
			release();
			return next(error);
		}, run);
	};
}

/** For listeners and hooks: the clock stops when their promise settles. */
export function withPromiseTimeout(invoke: Invoke, timeout: number, subject: Subject, logLate: (event: EventName, error: unknown, reason: unknown) => void): Invoke {
	return function (data, event, runOrOutcome: unknown) {
		const returned = invoke.call(this, data, event, runOrOutcome);
		const scope = runOrOutcome instanceof RunState ? runOrOutcome.scope : undefined;
		return isThenable(returned)
			? race(returned, {timeout, scope, subject: () => subject(event)}, (late, reason) => {
					late.catch((error: unknown) => {
						logLate(event, error, reason);
					});
				})
			: returned;
	};
}
