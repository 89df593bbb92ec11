import {check, rule} from '../../common/arguments.js';
import type {Catalogue} from '../catalogue.js';
import type {History} from '../history/history.js';
import type {Jobs} from '../jobs.js';
import {type ListFilter, jobStatuses, runStatuses} from '../views.js';
import {pageFiles} from './page-files.js';
import type {Reply, Routes} from './serve.js';

const icon =
	'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 16 16" fill="#5b6cf0">'
	+ '<rect x="1" y="2" width="14" height="3" rx="1.5"/>'
	+ '<rect x="4" y="6.5" width="7" height="3" rx="1.5"/>'
	+ '<rect x="8" y="11" width="7" height="3" rx="1.5"/></svg>';

/** The token is the only part that varies, and has been found to be ours. */
const html = (token: string): string => `<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>chainbus inspector</title>
<link rel="icon" href="icon.svg?token=${token}">
<link rel="stylesheet" href="page.css?token=${token}">
<script type="module" src="page.js?token=${token}"></script>
<div id="page"></div>
<noscript>The inspector needs JavaScript.</noscript>
</html>`;

const json = (value: unknown): Reply => ({type: 'application/json', body: JSON.stringify(value ?? null)});
const read = (query: URLSearchParams, name: string): string => query.get(name) ?? '';

function filterOf(query: URLSearchParams, statuses: readonly string[]): ListFilter {
	const status = read(query, 'status');
	check(
		'status',
		status,
		rule(`one of ${statuses.join(', ')}`, () => status === '' || statuses.includes(status)),
	);
	return {event: read(query, 'event'), status, id: read(query, 'id')};
}

/** The page asks, and is never pushed to, so a slow or hidden page leaves nothing waiting here. */
export function routesOf(catalogue: Catalogue, history: History, jobs: Jobs | undefined): Routes {
	return {
		'GET /': query => ({type: 'text/html', body: html(read(query, 'token'))}),
		'GET /icon.svg': () => ({type: 'image/svg+xml', body: icon}),
		'GET /page.js': async () => ({type: 'text/javascript', body: (await pageFiles()).script}),
		'GET /page.css': async () => ({type: 'text/css', body: (await pageFiles()).style}),
		'GET /overview': () => json({...catalogue.overview(), hasJobs: jobs !== undefined, showsData: history.showsData}),
		'GET /plan': query => json(catalogue.plan(read(query, 'event'))),
		'GET /runs': query => json(history.list(filterOf(query, runStatuses))),
		'GET /run': query => json(history.read(Number(read(query, 'key')))),
		...(jobs
			&& ({
				'GET /jobs': async query =>
					json(await jobs.list(filterOf(query, jobStatuses), read(query, 'cursor'), () => catalogue.queueable())),
				'GET /job': async query => json(await jobs.read(read(query, 'event'), read(query, 'id'))),
				'POST /retry': async query => json(await jobs.retry(read(query, 'event'), read(query, 'id'))),
				'POST /cancel': async query => json(await jobs.cancel(read(query, 'event'), read(query, 'id'))),
			} satisfies Routes)),
	};
}
