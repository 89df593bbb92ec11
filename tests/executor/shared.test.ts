import test from 'ava';
import {Executor} from 'chainbus';
import {setup} from '../helpers/index.js';
import {checkCase, sharedCases} from '../helpers/shared-work.js';

// A monitor sends every step the supervised way, so both of the runner's ways are held to the same cases.
for (const variant of ['unlimited', 'queued and monitored']) {
	for (const title of Object.keys(sharedCases())) {
		test(`${variant}: ${title}`, async t => {
			const lines = [];
			const expected = sharedCases(async line => void lines.push(line))[title];
			const executor = new Executor(variant === 'unlimited' ? {} : {concurrency: 1});
			if (variant !== 'unlimited') {
				executor.monitor.on('start', () => {});
			}

			const {bus} = setup({executor});
			bus.work('e', expected.work);
			checkCase(t, expected, await bus.emitSettled('e', expected.input), lines);
		});
	}
}
