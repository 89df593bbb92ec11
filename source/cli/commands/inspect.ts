import {once} from 'node:events';
import {logError} from '../../common/logger.js';
import {Fleet} from '../../inspector/queues/fleet.js';
import {routesOf} from '../../inspector/server/routes.js';
import {serve} from '../../inspector/server/serve.js';
import {type Command, refuseOperands} from '../command.js';
import {CommandError} from '../exit.js';
import {untilInterrupted} from '../host.js';
import {wholeNumber} from '../options.js';

export const inspect: Command = {
	forms: [['inspect', 'Serve the inspector on 127.0.0.1, for one --queue or several']],
	options: ['port', 'show-data', 'read-only'],
	examples: ['chainbus inspect --queue orders --queue mail --read-only'],
	async run(invocation, operands) {
		const {options, output, host, logger} = invocation;
		refuseOperands(operands);
		const {'show-data': showsData = false, 'read-only': isReadOnly = false} = options;
		const port = wholeNumber(options, 'port', 0, 65_535) ?? 0;
		const fleet = new Fleet(await invocation.openQueues(), showsData);
		const routes = routesOf({fleet, watched: undefined, showsData, isReadOnly, opensOn: 'overview'});
		const server = await serve(routes, port, error => logError(logger, "the inspector's server failed", error)).catch(
			(error: Error) => {
				throw new CommandError('usage', `The inspector cannot listen on --port ${port}: ${error.message}`);
			},
		);

		await untilInterrupted(host, signal => {
			invocation.report({url: server.url}, server.url);
			output.note('Whoever has this URL can use the inspector. Ctrl+C ends it.');
			return once(signal, 'abort');
		});
		await server.close();
	},
};
