import {type Scope, sleep} from '../common/cancellation.js';
import {noop} from '../common/promises.js';

/** Does something now, and again after each pause, until the scope is aborted. The action must not reject. */
export async function every(pause: number, scope: Scope, action: () => Promise<unknown>): Promise<void> {
	while (!scope.aborted) {
		await action();
		await sleep(pause, scope).catch(noop);
	}
}
