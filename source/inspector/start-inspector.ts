import {aBoolean, checkOptions, isCount, rule} from '../common/arguments.js';
import {logError} from '../common/logger.js';
import type {InspectedBus, Inspector, InspectorOptions} from './options.js';
import {Fleet} from './queues/fleet.js';
import {aJobSource} from './queues/job-source.js';
import {routesOf} from './server/routes.js';
import {serve} from './server/serve.js';
import {watchBus} from './watched-bus.js';

const optionRules = {
	port: rule('an integer from 0 to 65535', value => isCount(value, 0) && (value as number) <= 65_535),
	executor: aJobSource,
	showData: aBoolean,
};

/**
Serves a page on loopback that shows a bus's plans, its runs as they happen and, given an `executor`, its queue's jobs.

@example
```
const inspector = await startInspector(bus);
console.log(inspector.url);
```
*/
export async function startInspector(bus: InspectedBus, options: InspectorOptions = {}): Promise<Inspector> {
	checkOptions(options, optionRules);
	const {port = 0, executor, showData = false} = options;
	const fleet = new Fleet(executor === undefined ? [] : [executor], showData);
	const watched = watchBus(bus, fleet, showData);
	const {logger, detach} = watched;
	const routes = routesOf({fleet, watched, showsData: showData, isReadOnly: false, opensOn: 'runs'});
	const server = await serve(routes, port, error => logError(logger, "the inspector's server failed", error)).catch(
		(error: unknown) => {
			detach();
			throw error;
		},
	);

	let closing: Promise<void> | undefined;
	const close = (): Promise<void> => {
		detach();
		return (closing ??= server.close());
	};

	return {url: server.url, close, [Symbol.asyncDispose]: close};
}
