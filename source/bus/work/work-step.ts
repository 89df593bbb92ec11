import {watch} from '../../common/cancellation.js';
import type {Invoke, Kind, Registration} from '../../core/registry/registration.js';
import type {RunHandle} from '../../core/run/handle.js';
import {Run} from '../../core/run/run.js';
import type {Next} from '../../core/types/handlers.js';
import {Executor} from '../../executor/executor.js';
import {followsOwner, runKey, type WorkExecutor} from '../../executor/work-executor.js';
import type {WorkDefinition} from '../../executor/work.js';

export const workKind: Kind = {word: 'step', receives: true, cleansUp: true};

export const workOf = (registration: Registration): WorkDefinition => registration.detail as WorkDefinition;

/** Has `drain()` wait for something that may outlast its run, and `destroy()` abort it. */
function keepAfter(run: Run, pending: Promise<unknown>): void {
	const {activity, lifetime} = run.host;
	activity.track(pending);
	void pending.then(watch({scope: lifetime}, run.abort.bind(run)));
}

/** An event's Work, as the last handler of its chain. */
export function workStep(work: WorkDefinition, getExecutor: () => WorkExecutor): Invoke {
	return (data, event, next: Next, handle: RunHandle) => {
		const run = Run.of(handle);
		const {host, owner, lineage} = run;
		const turn = run.latestTurn!;
		const executor = getExecutor();
		let failedStep: string | undefined;

		// The run's own timeout and signal reach the executor as the run's abort. Ours needs no AbortController for that.
		const signal = executor.submit === Executor.prototype.submit || followsOwner.has((executor as {submit: object}).submit) ? undefined : owner.signal;
		const submission = Promise.resolve(executor.submit(work, data, {
			...run.options,
			timeout: undefined,
			signal,
			state: lineage.copyState(),
			event,
			observer: {
				failedAt(step) {
					failedStep = step;
				},
				track(pending) {
					keepAfter(run, pending);
				},
			},
			[runKey]: {owner, lineage, bus: host, signal, started(running) {
				turn.waitsFor = running;
			}},
		}));

		// An aborted run is over at once, while its submission may have steps to undo.
		host.activity.hold();
		return submission.then(result => {
			run.giveResult(result);
			void next();
			host.activity.release();
		}, (error: unknown) => {
			turn.fail(error, failedStep);
			host.activity.release();
		});
	};
}
