import {appendFileSync} from 'node:fs';
import path from 'node:path';
import {startWorker} from 'chainbus/bullmq';
import {createBus} from './bus.js';

const {directory, variant, options} = JSON.parse(process.argv[2]);
const logger = {error: (message, error) => appendFileSync(path.join(directory, 'problems'), `${message}: ${error}\n`)};
const worker = await startWorker(createBus({directory, variant}), {...options, logger});

process.once('message', () => process.disconnect());
process.once('disconnect', () => worker.close());
process.send('ready');
