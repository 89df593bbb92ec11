import {type Carrier, type Observation, observedOf, observedRuns} from '../../bus/work/remote.js';
import {quote} from '../../common/arguments.js';
import type {Scope} from '../../common/cancellation.js';
import {logWarning} from '../../common/logger.js';
import type {Owner} from '../../common/owner.js';
import type {CancelOptions} from '../../common/run-options.js';
import type {Announcement} from '../../executor/contract/announcement.js';
import {runningSubmissionKey} from '../../executor/contract/own-id.js';
import {runKey, type SubmitOptions} from '../../executor/contract/work-executor.js';
import {storable} from '../collecting.js';
import type {Success} from '../deliveries.js';
import {observeSending, type Sending, withTrace} from '../observing.js';
import type {NewJob} from '../store/jobs.js';
import type {OutboxEntry} from '../store/outbox.js';
import type {CallSpec} from './call.js';
import type {SubmissionHost} from './job-submission.js';

/** Jobs on their way into a caller's transaction. */
export type Appending<Result> = CancelOptions & {
	readonly transaction: object;
	readonly event: string;
	readonly jobId?: string;
	readonly submission?: Sending['submission'];
	readonly scope: Scope | undefined;
	readonly observed: Observation | undefined;
	readonly result: Result;
	entryWith(trace: Carrier | undefined): OutboxEntry;
	/** Tells the run that its signal and its timeout no longer count. */
	accept(): void;
};

export function appendingOfJob(job: NewJob, options: SubmitOptions): Appending<{id: string}> {
	const {transaction, signal, timeout, [runKey]: run} = options;
	const submittedIn = runningSubmissionKey();
	return {
		transaction: transaction!,
		event: job.record.event,
		jobId: job.jobId,
		submission: {id: job.record.id, isAwaited: false},
		signal,
		timeout,
		scope: run?.signal === undefined ? run?.owner : undefined,
		observed: observedOf(run),
		result: {id: job.record.id},
		entryWith: trace => ({job: withTrace(job, trace), submittedIn}),
		accept: () => run?.moved?.('awaiting slot'),
	};
}

export function appendingOfSuccess(success: Success, announcement: Announcement, owner: Owner): Appending<void> {
	const {transaction, lineage, exposure} = announcement;
	const run = {id: success.run.id, rootId: success.run.rootId};
	const deliveries = announcement.deliveries.map(({name, key, perKey, collecting}) => ({
		name,
		key,
		perKey,
		collecting: collecting && storable(collecting),
	}));
	return {
		transaction: transaction!,
		event: success.event,
		scope: owner,
		observed: observedRuns.get(lineage),
		result: undefined,
		entryWith: trace => ({success: {...success, run, trace}, deliveries, exposure}),
		accept: () => owner.stopWatching(),
	};
}

/**
A statement that was sent into a transaction cannot be called back. So that no caller gets an error for jobs that its
commit then makes, the caller can give up only until then.
*/
export function appendingCall<Result>(appending: Appending<Result>, host: SubmissionHost): CallSpec<Result> {
	const {transaction, event, jobId, submission, signal, timeout, scope} = appending;
	const {store, queue, logger} = host;
	return {
		signal,
		timeout,
		scope,
		subject: () => `Queueing event ${quote(event)}`,
		async reach(call) {
			const onSent = (): void => {
				call.stopWatching();
				appending.accept();
			};

			const sending = {event, system: store.system, queue, jobId, submission, scope: call.scope};
			await observeSending(appending.observed, sending, trace =>
				store.append!(transaction, appending.entryWith(trace), call.scope, onSent),
			);
			if (call.scope.aborted || scope?.aborted) {
				logWarning(
					logger,
					`event ${quote(event)} was aborted when it was in the caller's transaction already, so its jobs run if that `
						+ 'commits.',
				);
			}

			call.resolve(appending.result);
		},
	};
}
