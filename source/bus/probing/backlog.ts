import type {EventName} from '../../core/types/events.js';
import {findView} from '../../core/view.js';
import {backlogKey, type HasBacklog, type QueueBacklog} from '../../executor/contract/backlog.js';
import {Executor} from '../../executor/executor.js';
import {featuresOf} from '../features.js';
import {limiterOf, limitKind} from '../limits/limiter.js';
import {workKind, workOf} from '../work/work-step.js';

/** What waits to start on a bus. */
export type Backlog = {
	/** Runs, by the name or pattern that their limit was set for. */
	readonly limits: ReadonlyArray<{readonly event: EventName; readonly size: number}>;
	/** Submissions, over all its executors in this process. */
	readonly submissions: number;
	readonly queues: ReadonlyArray<Promise<QueueBacklog | undefined>>;
};

export function backlogOf(bus: object): Backlog {
	const view = findView(bus)!;
	const registrations = view.core.registry.list();
	const executors = [
		...new Set([
			featuresOf(view).executor,
			...registrations.filter(({kind}) => kind === workKind).map(work => workOf(work).getExecutor()),
		]),
	];
	return {
		limits: registrations
			.filter(({kind}) => kind === limitKind)
			.map(limit => ({event: limit.event, size: limiterOf(limit).size})),
		submissions: executors.reduce((sum, executor) => sum + (executor instanceof Executor ? executor.size : 0), 0),
		queues: executors.flatMap(executor => (backlogKey in executor ? (executor as HasBacklog)[backlogKey]() : [])),
	};
}
