import type {Scope} from '../../common/cancellation.js';
import {type Logger, logWarning} from '../../common/logger.js';
import {defaultGrace} from '../../executor/admission/lines.js';
import {describeJob} from '../describe-job.js';
import {every} from '../every.js';
import type {HeldBackJobs} from '../store/held-back.js';

const reviewInterval = 1000;

/** Keeps a step or an undo that hangs from holding back a later job of its id for good. */
export function releaseOverdueJobs(heldBack: HeldBackJobs, scope: Scope, logger: Logger): void {
	void every(reviewInterval, scope, async () => {
		for (const {event, id} of await heldBack.releaseOverdue(defaultGrace)) {
			logWarning(
				logger,
				`the ${describeJob(event, id)} has waited ${defaultGrace / 1000} seconds for an earlier one with its id, and `
					+ 'goes on while a step or an undo of that still runs. Have that code end when its signal fires.',
			);
		}
	});
}
