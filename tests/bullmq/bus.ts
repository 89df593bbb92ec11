import {ChainEventEmitter} from 'chainbus';
import {define} from '../suite/harness/process-work.js';
import {logForSteps} from '../suite/harness/shared-log.js';

/** The bus of both sides. On a worker, steps write to a log in `directory`, and wait for files to appear there. */
export function createBus({directory, variant, ...options}) {
	const bus = new ChainEventEmitter(options);
	define(bus, variant, logForSteps(directory));
	return bus;
}
