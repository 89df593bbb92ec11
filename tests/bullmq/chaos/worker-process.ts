import {startWorker} from 'chainbus/bullmq';
import {openLedger} from './ledger.js';
import {createBus} from './work.js';

const {directory, name, options} = JSON.parse(process.argv[2]);
const ledger = openLedger(directory, name);

process.once('disconnect', () => process.exit(1));
const worker = await startWorker(createBus(ledger), {...options, logger: ledger.logger});

process.once('message', async () => {
	await worker.close();
	process.channel.unref();
});
process.send('ready');
