import {day} from '../helpers/index.js';
import {timed} from './clock.js';
import {test} from './harness.js';
import {local, shop} from './local.js';

test('a cancel clears out the failed jobs whose week is over, with no worker there', async t => {
	const site = await local(t, shop().define);
	const {bus, pass} = timed(t, site);

	for (const id of ['first', 'second']) {
		await pass(8 * day);
		await bus.enqueue('echo', 0, {id, delay: day});
		await bus.cancel('echo', id);
	}

	t.is(await site.server.call('ZCARD', 'bull:test:failed'), 1);
});
