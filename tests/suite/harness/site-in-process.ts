import {ChainEventEmitter, Executor} from 'chainbus';
import {flush, recordingLogger} from '../../helpers/index.js';
import {clockInProcess} from './clocks.js';

export async function siteInProcess(t, define, {isWorking = true, hasClock = false, ...options} = {}) {
	const clock = hasClock ? clockInProcess(t) : {};
	const {logger, errors, warnings} = recordingLogger();
	const executor = new Executor({logger, ...options});
	const bus = new ChainEventEmitter({executor, logger});
	define(bus);
	t.teardown(() => bus.destroy());
	if (!isWorking) {
		executor.pause();
	}

	return {
		isDurable: false,
		bus,
		executor,
		errors,
		warnings,
		...clock,
		startWorking: async () => executor.start(),
		accepted: flush,
		rest: flush,
		idle: () => bus.drain(),
		keysFreed: flush,
	};
}
