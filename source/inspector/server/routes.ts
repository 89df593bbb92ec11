import {aName, check, isObject, rule} from '../../common/arguments.js';
import {readSafely} from '../../common/read-safely.js';
import {groupFailures, membersOf, retryIfUnchanged} from '../queues/failures.js';
import type {Fleet} from '../queues/fleet.js';
import type {InspectedQueue} from '../queues/inspected-queue.js';
import {type FailedJob, jobStatuses, type ListFilter, type Overview, runStatuses} from '../views.js';
import type {WatchedBus} from '../watched-bus.js';
import {type Question, refusal, type Reply, type Routes} from './dispatch.js';
import {pageFiles} from './page-files.js';

/** What one inspector shows. */
export type Subject = Pick<Overview, 'showsData' | 'isReadOnly' | 'opensOn'> & {
	readonly fleet: Fleet;
	readonly watched: WatchedBus | undefined;
};

const icon =
	'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 16 16" fill="#5b6cf0">'
	+ '<rect x="1" y="2" width="14" height="3" rx="1.5"/>'
	+ '<rect x="4" y="6.5" width="7" height="3" rx="1.5"/>'
	+ '<rect x="8" y="11" width="7" height="3" rx="1.5"/></svg>';

const html = ({linkTo}: Question): string => `<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>chainbus inspector</title>
<link rel="icon" href="${linkTo('icon.svg')}">
<link rel="stylesheet" href="${linkTo('page.css')}">
<script type="module" src="${linkTo('page.js')}"></script>
<div id="page"></div>
<noscript>The inspector needs JavaScript.</noscript>
</html>`;

const json = (value: unknown): Reply => ({type: 'application/json', body: JSON.stringify(value ?? null)});
const read = ({query}: Question, name: string): string => query.get(name) ?? '';
const addressIn = (question: Question): [event: string, id: string] => [read(question, 'event'), read(question, 'id')];
const queueIn = (question: Question, fleet: Fleet): InspectedQueue => fleet.queue(read(question, 'queue'));

function filterOf(question: Question, statuses: readonly string[]): ListFilter {
	const status = read(question, 'status');
	check(
		'status',
		status,
		rule(`one of ${statuses.join(', ')}`, () => status === '' || statuses.includes(status)),
	);
	return {event: read(question, 'event'), status, id: read(question, 'id')};
}

const isFailedJob = (job: unknown): boolean =>
	isObject(job) && aName.test(job.event) && typeof job.id === 'string' && typeof job.finishedAt === 'number';
const someFailedJobs = rule(
	'JSON with a list of `{event, id, finishedAt}`',
	jobs => Array.isArray(jobs) && jobs.every(isFailedJob),
);

function overviewOf({fleet, watched, showsData, isReadOnly, opensOn}: Subject): Overview {
	return {
		...(watched?.catalogue.overview() ?? {events: [], omitted: 0, isDestroyed: false}),
		hasBus: watched !== undefined,
		hasJobs: fleet.names.length > 0,
		hasQueueViews: fleet.hasReaders,
		queues: fleet.names,
		opensOn,
		showsData,
		isReadOnly,
	};
}

const routesOfBus = ({catalogue, history}: WatchedBus): Routes => ({
	'GET /plan': question => json(catalogue.plan(read(question, 'event'))),
	'GET /runs': question => json(history.list(filterOf(question, runStatuses))),
	'GET /run': question => json(history.read(Number(read(question, 'key')))),
});

const routesOfJobs = ({fleet, watched, showsData}: Subject): Routes => ({
	async 'GET /jobs'(question) {
		const filter = filterOf(question, jobStatuses);
		const events = (): string[] => watched?.catalogue.queueable() ?? [];
		return json(await queueIn(question, fleet).list(filter, read(question, 'cursor'), events));
	},
	'GET /job': async question => json(await fleet.read(read(question, 'queue'), ...addressIn(question))),
	'GET /failures': async question => json(await groupFailures(queueIn(question, fleet).source, showsData)),
	async 'GET /group'(question) {
		const {source} = queueIn(question, fleet);
		return json(await membersOf(source, read(question, 'event'), read(question, 'key'), showsData));
	},
});

const routesOfQueues = (fleet: Fleet): Routes => ({
	'GET /queue': async question => json(await queueIn(question, fleet).overview()),
	'GET /counts': async question => json(await queueIn(question, fleet).reader!.census()),
});

const actionsOn = (fleet: Fleet): Routes => ({
	'POST /retry': async question => json(await queueIn(question, fleet).source.retry(...addressIn(question))),
	'POST /cancel': async question => json(await queueIn(question, fleet).source.cancel(...addressIn(question))),

	// One after the other, so that jobs of one key get back in line in the order that they are given.
	async 'POST /retry-many'(question) {
		const {source} = queueIn(question, fleet);
		const jobs = readSafely((): unknown => JSON.parse(question.body), question.body);
		check('body', jobs, someFailedJobs);
		let retried = 0;
		for (const job of jobs as FailedJob[]) {
			retried += Number(await retryIfUnchanged(source, job));
		}

		return json(retried);
	},
});

const refusing = (routes: Routes): Routes =>
	Object.fromEntries(Object.keys(routes).map(route => [route, () => refusal(403, 'This inspector is read-only.')]));

/** The page asks, and is never pushed to, so a slow or hidden page leaves nothing waiting here. */
export function routesOf(subject: Subject): Routes {
	const {fleet, watched, isReadOnly} = subject;
	const actions = isReadOnly ? refusing(actionsOn(fleet)) : actionsOn(fleet);
	return {
		'GET /': question => ({type: 'text/html', body: html(question)}),
		'GET /icon.svg': () => ({type: 'image/svg+xml', body: icon}),
		'GET /page.js': async () => ({type: 'text/javascript', body: (await pageFiles()).script}),
		'GET /page.css': async () => ({type: 'text/css', body: (await pageFiles()).style}),
		'GET /overview': () => json(overviewOf(subject)),
		...(watched && routesOfBus(watched)),
		...(fleet.names.length > 0 && {...routesOfJobs(subject), ...actions}),
		...(fleet.hasReaders && routesOfQueues(fleet)),
	};
}
