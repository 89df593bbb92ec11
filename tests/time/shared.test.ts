import test from 'ava';
import {Executor} from 'chainbus';
import {fakeClock, flush, setup} from '../helpers/index.js';
import {playCase, sharedTimeCases} from '../helpers/shared-time.js';
import {checkCase} from '../helpers/shared-work.js';

for (const title of Object.keys(sharedTimeCases())) {
	test.serial(title, async t => {
		const clock = fakeClock(t);
		const lines = [];
		const expected = sharedTimeCases(line => void lines.push(line))[title];
		const {bus} = setup({executor: new Executor({concurrency: 1})});
		bus.work('e', expected.work);
		checkCase(
			t,
			expected,
			await playCase(t, expected, {bus, event: 'e', lines, pass: time => clock.tickAsync(time), rest: flush}),
			lines,
		);
	});
}
