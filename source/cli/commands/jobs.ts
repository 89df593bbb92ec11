import {rowOf} from '../../inspector/queues/job-views.js';
import {type JobRow, jobStatuses} from '../../inspector/views.js';
import {outcomeOf, waitsInWords, withFailedUndo} from '../../inspector/words.js';
import {type Command, moment, refuseOperands} from '../command.js';
import {usageError} from '../exit.js';
import {eventIn, wholeNumber} from '../options.js';

const largestLimit = 100_000;

function noteOn(job: JobRow): string {
	if (job.error === undefined || job.isCancelled) {
		return waitsInWords(job, moment) ?? '';
	}

	return job.step === undefined ? job.error.title : `${job.step}: ${job.error.title}`;
}

export const jobs: Command = {
	forms: [['jobs', 'List jobs']],
	options: ['status', 'event', 'limit', 'cursor'],
	examples: [
		'chainbus jobs --queue orders --status failed',
		"chainbus jobs --queue orders --json | jq -r '.jobs[].id'",
	],
	async run(invocation, operands) {
		const {options, output} = invocation;
		refuseOperands(operands);
		const status = jobStatuses.find(known => known === options.status);
		if (status !== options.status) {
			throw usageError(
				'--status',
				`one of ${jobStatuses.join(', ')}${options.status === 'cancelled' ? ' (a cancelled job is failed)' : ''}`,
				options.status,
			);
		}

		const query = {
			status,
			event: eventIn(options),
			limit: wholeNumber(options, 'limit', 1, largestLimit),
			cursor: options.cursor,
		};
		const page = await (await invocation.openQueue()).jobs(query);
		if (options.json) {
			output.json(page);
			return;
		}

		if (page.jobs.length === 0) {
			output.note('No jobs.');
			return;
		}

		output.table(
			['STATUS', 'EVENT', 'ID', 'TIME', 'NOTE'],
			page.jobs
				.map(job => rowOf(job, false))
				.map(job => [
					outcomeOf(job),
					job.event,
					job.id,
					moment(job.finishedAt ?? job.submittedAt),
					withFailedUndo(job, noteOn(job))!,
				]),
		);
		if (page.cursor !== undefined) {
			output.note(`There are more. Raise --limit, or go on with --cursor ${page.cursor}`);
		}
	},
};
