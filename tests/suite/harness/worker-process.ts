import {ChainEventEmitter} from 'chainbus';
import {logForSteps} from './shared-log.js';

const {specifier, module, directory, variant, address, options} = JSON.parse(process.argv[2]);
const entry = await import(specifier);
const {define} = await import(module);

function tell(list, entry) {
	if (process.connected) {
		process.send({list, entry});
	}
}

const logger = {
	error: (message, error) => tell('errors', {message, error: {name: error?.name, message: error?.message}}),
	warn: message => tell('warnings', message),
};
const executor = new entry.QueueExecutor({...address, logger});
const bus = new ChainEventEmitter({executor, logger});
define(bus, variant, logForSteps(directory));
const worker = await entry.startWorker(bus, {...options, logger});

process.once('message', () => process.disconnect());
process.once('disconnect', async () => {
	await worker.close();
	await executor.close();
});
process.send('ready');
