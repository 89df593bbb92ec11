import {Fleet} from '../../inspector/queues/fleet.js';
import type {EntryView, ErrorView, JobLink, JobView} from '../../inspector/views.js';
import {entryInWords, outcomeOf, plural, waitsInWords} from '../../inspector/words.js';
import {readerKey} from '../../queue/producer/queue-reader.js';
import {addressIn, type Command, moment, noSuchJob} from '../command.js';

const indent = (lines: readonly string[]): string[] => lines.map(line => `  ${line}`);

const linkInWords = ({queue, event, id}: JobLink): string => `${event} ${id} on ${queue}`;

function errorLines({title, stack, folded = [], causes}: ErrorView, start = ''): string[] {
	const frames = stack.split('\n').filter((frame, position) => frame !== '' && !folded.includes(position));
	const rest = folded.length > 0 ? [`and ${plural(folded.length, 'frame')} of chainbus and Node`] : [];
	return [start + title, ...indent([...frames, ...rest]), ...causes.flatMap(cause => errorLines(cause, 'Caused by '))];
}

function entryLines(entry: EntryView): string[] {
	const {name, startedAt, finishedAt, error, output, job} = entry;
	const details = [
		entryInWords(entry),
		job && linkInWords(job),
		startedAt && `at ${moment(startedAt)}`,
		startedAt && finishedAt && `for ${Math.max(0, finishedAt - startedAt)} ms`,
	];
	return [
		`${name || 'The job'}: ${details.filter(Boolean).join(', ')}`,
		...indent([...(error ? errorLines(error) : []), ...(output?.split('\n') ?? [])]),
	];
}

const section = (title: string, lines: readonly string[] = []): string[] =>
	lines.length === 0 ? [] : ['', title, ...indent(lines)];

function linesOf(job: JobView): string[] {
	const facts = {
		Event: job.event,
		Id: job.id,
		Subscriber: job.subscriber,
		Status: outcomeOf(job),
		Now: waitsInWords(job, moment),
		Queued: moment(job.submittedAt),
		Finished: job.finishedAt === undefined ? undefined : moment(job.finishedAt),
		Retried: job.retries > 0 ? plural(job.retries, 'time') : undefined,
		Parent: job.parent && linkInWords(job.parent),
	};
	return [
		...Object.entries(facts).flatMap(([name, value]) => (value === undefined ? [] : name.padEnd(12) + value)),
		...section('Input', job.input?.split('\n')),
		...section('Timeline', [
			...(job.omitted > 0 ? [`(${plural(job.omitted, 'earlier line')} left out)`] : []),
			...job.timeline.flatMap(entryLines),
			...(job.hasMoreChildren ? ['(only its first 100 children are listed)'] : []),
		]),
		...section('Result', job.result?.split('\n')),
	];
}

export const job: Command = {
	forms: [['job <event> <id>', 'Show one job with its timeline']],
	options: ['show-data'],
	examples: ['chainbus job order:placed A17 --queue orders --show-data'],
	async run(invocation, operands) {
		const {options, output} = invocation;
		const {event, id} = addressIn(operands);
		const showsData = options['show-data'] ?? false;
		const executor = await invocation.openQueue();
		const orFail = <Job>(found: Job | undefined): Job => {
			if (found === undefined) {
				throw noSuchJob(event, id);
			}

			return found;
		};

		if (options.json) {
			output.json(orFail(await executor[readerKey]().story(event, id, showsData)), showsData);
		} else {
			output.lines(linesOf(orFail(await new Fleet([executor], showsData).read('', event, id))));
		}
	},
};
