import type {ChainEventEmitter} from '../bus/chain-event-emitter.js';
import {attachProbe} from '../bus/probing/attach.js';
import {aBoolean, checkOptions, hasMethods, isCount, rule} from '../common/arguments.js';
import {logError} from '../common/logger.js';
import {findView} from '../core/view.js';
import {Catalogue} from './catalogue.js';
import {History} from './history/history.js';
import {Jobs} from './jobs.js';
import type {InspectedBus, Inspector, InspectorOptions} from './options.js';
import {routesOf} from './server/routes.js';
import {serve} from './server/serve.js';

const optionRules = {
	port: rule('an integer from 0 to 65535', value => isCount(value, 0) && (value as number) <= 65_535),
	executor: rule('a QueueExecutor', value => hasMethods(value, 'jobs', 'job', 'retry', 'cancel')),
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
	const history = new History(showData);
	const probe = attachProbe(bus, history);
	const {logger} = findView(bus)!.core;
	const detach = (): void => {
		probe.dispose();
		history.close();
	};

	const routes = routesOf(
		new Catalogue(bus as ChainEventEmitter, history),
		history,
		executor && new Jobs(executor, showData),
	);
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
