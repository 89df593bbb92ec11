import {aBoolean, aFunction, anObject, check, checkOptions, quote, rule} from '../common/arguments.js';
import {isFromAnotherCopy, twoCopiesError} from '../common/copies.js';
import {logError} from '../common/logger.js';
import {warnOfNearMisses} from '../common/near-miss.js';
import type {InspectorHandlerOptions} from './options.js';
import {Fleet} from './queues/fleet.js';
import {aJobSource} from './queues/job-source.js';
import {dispatch, headersOf, refusal, type Reply} from './server/dispatch.js';
import {isFromOwnOrigin} from './server/guard.js';
import {routesOf} from './server/routes.js';
import {watchBus} from './watched-bus.js';

const aList = rule('a list of QueueExecutors', Array.isArray);
const optionRules = {
	basePath: rule(
		'a path that begins with a slash, such as "/admin/jobs"',
		value => typeof value === 'string' && /^(\/[^/?#\\]+)*\/?$/.test(value),
	),
	showData: aBoolean,
	readOnly: aBoolean,
};
const optionNames = new Set(['executors', 'authorize', 'bus', ...Object.keys(optionRules)]);

function checkHandlerOptions(options: InspectorHandlerOptions): void {
	check('options', options, anObject);
	check('authorize', options.authorize, aFunction);
	check('executors', options.executors, aList);
	if (options.bus === undefined) {
		check(
			'executors',
			options.executors,
			rule('a list with a QueueExecutor, as there is no `bus`', () => options.executors.length > 0),
		);
	}

	for (const [index, executor] of options.executors.entries()) {
		check(`executors[${index}]`, executor, aJobSource);
		if (isFromAnotherCopy(executor)) {
			throw twoCopiesError(`\`executors[${index}]\``, 'the inspector');
		}
	}

	checkOptions(options, optionRules);
}

/**
The page links to its files relative to its own address, so a proxy may put it under any path. Frameworks disagree on
whether an address ends in a slash, so it is served at both, and not redirected.
*/
function linksFrom(pathname: string): (file: string) => string {
	const folder = pathname.slice(pathname.lastIndexOf('/') + 1).replaceAll('&', '&amp;');
	return file => (folder === '' ? file : `./${folder}/${file}`);
}

/**
Gives a handler that serves the inspector inside your application, behind your own login.

@example
```
const inspector = inspectorHandler({executors: [executor], basePath: '/admin/jobs', authorize: isAdmin});
app.all('/admin/jobs/*', context => inspector(context.req.raw));
```
*/
export function inspectorHandler(options: InspectorHandlerOptions): (request: Request) => Promise<Response> {
	checkHandlerOptions(options);
	const {executors, authorize, basePath = '/', bus, showData = false, readOnly = false} = options;
	const base = new URL(basePath, 'http://localhost').pathname.replace(/\/$/, '');
	const fleet = new Fleet(executors, showData);
	const watched = bus === undefined ? undefined : watchBus(bus, fleet, showData);
	const logger = watched?.logger ?? console;
	const routes = routesOf({fleet, watched, showsData: showData, isReadOnly: readOnly, opensOn: 'overview'});
	warnOfNearMisses(logger, options, optionNames, () => 'the setup of an inspector');

	async function answer(request: Request): Promise<Reply> {
		try {
			if ((await authorize(request)) !== true) {
				return refusal(403, 'Forbidden');
			}
		} catch (error) {
			// Whoever asks has not been let in, and so learns nothing of the error.
			logError(logger, "the inspector's `authorize` failed", error);
			return refusal(500, 'The request could not be authorized');
		}

		const {method} = request;
		if (method !== 'GET' && method !== 'HEAD' && !isFromOwnOrigin(request)) {
			return refusal(403, "Forbidden. A request that changes something has to come from the inspector's own page.");
		}

		const {pathname, searchParams: query} = new URL(request.url);
		if (pathname !== base && !pathname.startsWith(`${base}/`)) {
			return refusal(404, `Not found. The inspector's \`basePath\` is ${quote(basePath)}.`);
		}

		return dispatch(routes, {
			method: method === 'HEAD' ? 'GET' : method,
			path: pathname.slice(base.length) || '/',
			query,
			body: request.body ?? [],
			linkTo: linksFrom(pathname),
		});
	}

	return async request => {
		check(
			'request',
			request,
			rule(
				'a Request. For Express or node:http, use `toNodeHandler`',
				() => typeof request?.headers?.get === 'function',
			),
		);
		const reply = await answer(request);
		const body = request.method === 'HEAD' ? null : reply.body;
		return new Response(body, {status: reply.status ?? 200, headers: headersOf(reply)});
	};
}
