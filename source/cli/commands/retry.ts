import {endingOf, failedJobs, retryIfUnchanged} from '../../inspector/queues/failures.js';
import type {FailedJob} from '../../inspector/views.js';
import {plural} from '../../inspector/words.js';
import type {BaseQueueExecutor} from '../../queue/producer/queue-executor.js';
import {addressIn, type Command, jobInWords, noSuchJob, refuseOperands} from '../command.js';
import {CommandError, usageError} from '../exit.js';
import {untilInterrupted} from '../host.js';
import type {Invocation} from '../invocation.js';
import {eventIn} from '../options.js';

const jobsPerMilestone = 500;

async function retryOne(invocation: Invocation, operands: readonly string[]): Promise<void> {
	if (invocation.options.event !== undefined) {
		throw usageError('--event', 'left out without --all', invocation.options.event);
	}

	const {event, id} = addressIn(operands);
	const executor = await invocation.openQueue();
	if (await executor.retry(event, id)) {
		invocation.report({event, id, retried: true}, `Queued the ${jobInWords(event, id)} again.`);
		return;
	}

	const job = await executor.job(event, id);
	throw job === undefined
		? noSuchJob(event, id)
		: new CommandError(
				'noSuchJob',
				`The ${jobInWords(event, id)} is ${job.status}, and only a failed job can be retried.`,
			);
}

/** The event may be mistyped. */
async function noteOtherEvents({output}: Invocation, executor: BaseQueueExecutor, event: string): Promise<void> {
	const {jobs} = await executor.jobs({status: 'failed'});
	const others = [...new Set(jobs.map(job => job.event))].filter(other => other !== event);
	if (others.length > 0) {
		output.note(`No job of "${event}" is to be retried. These events have failed jobs: ${others.join(', ')}`);
	}
}

/**
The jobs are listed before any is retried, so that one which fails again is not retried twice. The oldest go first, so
that the jobs of one key keep their order.
*/
async function retryAll(
	invocation: Invocation,
	executor: BaseQueueExecutor,
	event: string | undefined,
	signal: AbortSignal,
): Promise<void> {
	const jobs: FailedJob[] = [];
	const tally = {retried: 0, changed: 0, cancelled: 0, children: 0};
	const interrupted = new CommandError('interrupted', 'Interrupted. The same command retries the rest.');
	for await (const job of failedJobs(executor, event)) {
		if (signal.aborted) {
			throw interrupted;
		}

		if (job.cancelled || job.awaitedByParent) {
			tally[job.cancelled ? 'cancelled' : 'children']++;
		} else {
			jobs.push(endingOf(job));
		}
	}

	if (event !== undefined && jobs.length === 0) {
		await noteOtherEvents(invocation, executor, event);
	}

	try {
		for (const [index, job] of jobs.reverse().entries()) {
			if (signal.aborted) {
				throw interrupted;
			}

			invocation.output.progress(`Retrying ${index + 1} of ${jobs.length}`, index % jobsPerMilestone === 0);
			tally[(await retryIfUnchanged(executor, job)) ? 'retried' : 'changed']++;
		}
	} finally {
		const sentences = [
			`Retried ${tally.retried} of ${plural(jobs.length, 'failed job')}.`,
			tally.changed > 0 && `${tally.changed} had changed meanwhile.`,
			tally.cancelled > 0 && `Left ${plural(tally.cancelled, 'cancelled job')} alone.`,
			tally.children > 0 && `Left ${plural(tally.children, 'child job')} to the retry of its parent.`,
		];
		invocation.report({failed: jobs.length, ...tally}, sentences.filter(Boolean).join(' '));
	}
}

export const retry: Command = {
	forms: [
		['retry <event> <id>', 'Queue a failed job again'],
		['retry --all', 'Queue all failed jobs again'],
	],
	options: ['all', 'event'],
	examples: [
		'chainbus retry order:placed A17 --queue orders',
		'chainbus retry --all --event order:placed --queue orders',
	],
	async run(invocation, operands) {
		if (!invocation.options.all) {
			return retryOne(invocation, operands);
		}

		refuseOperands(operands);
		const event = eventIn(invocation.options);
		const executor = await invocation.openQueue();
		return untilInterrupted(invocation.host, signal => retryAll(invocation, executor, event, signal));
	},
};
