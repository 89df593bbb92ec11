import {readFileSync} from 'node:fs';
import {timed} from './clock.js';
import {classes, defineStored, hour, madeAt} from './format-3.js';
import {test} from './harness.js';
import {local} from './local.js';
import {restore} from './redis-dump.js';

// It holds two orders that wait in their second item, inside a branch; a parcel that has had two of its three rounds;
// and a failed job with the job of its failure subscriber.
const stored = JSON.parse(readFileSync(new URL('fixtures/format-3.json', import.meta.url), 'utf8'));

test('decisions, instances and the jobs of failure subscribers of format 3 are still understood', async t => {
	const lines = [];
	const site = await local(
		t,
		defineStored(line => void lines.push(line)),
	);
	const {bus, executor, setTo} = timed(t, site, {classes});
	await restore(site.client(), stored);
	await setTo(Date.parse(madeAt) + hour / 2);
	t.deepEqual(await executor.check(bus), []);
	t.like(await executor.job('fetch', 'page', {data: true}), {status: 'failed', input: {pathname: '/a'}});

	const {errors} = await site.worker({classes});
	await bus.send('order', 'kept', 'confirm');
	t.deepEqual(await executor.result('order', 'kept'), ['3.0', '5.0']);
	await bus.cancel('order', 'cancelled');
	await t.throwsAsync(executor.result('order', 'cancelled'), {name: 'AbortError'});
	t.deepEqual(lines.splice(0), ['undo 5', 'undo 3']);

	await setTo(Date.parse(madeAt) + 2 * hour);
	t.is(await executor.result('track', 'parcel'), 3);
	await executor.result('fetch', 'alert/page');
	t.deepEqual(lines.sort(), ['alert page example.com RangeError: gone', 'poll 2']);
	t.deepEqual(errors, []);
});
