import {Cluster} from 'ioredis';
import {playCase, waitCases} from '../suite/cases/waits.js';
import {checkCase} from '../suite/cases/steps.js';
import {timed} from './clock.js';
import {test, until} from './harness.js';
import {local} from './local.js';
import {startCluster} from './servers/index.js';

async function playAll(t, where?) {
	const lines = [];
	const cases = Object.entries(waitCases(line => void lines.push(line)));
	const site = await local(
		t,
		bus => {
			bus.work('tick', {name: 'tick', func: line => void lines.push(line)});
			for (const [title, {work}] of cases) {
				bus.work(title, work);
			}
		},
		where,
	);
	const {bus, executor, pass, rest} = timed(t, site);
	const workers = [await site.worker(), await site.worker()];
	for (const [event, expected] of cases) {
		t.timeout(60_000, event);
		checkCase(
			t,
			expected,
			await playCase(t, expected, {bus, event, lines, pass, rest: () => rest(event, 'id')}),
			lines.splice(0),
		);
	}

	t.deepEqual(
		workers.flatMap(({warnings}) => warnings),
		[],
	);
	return {executor, pass, lines};
}

test('on a Cluster, Work waits as it does elsewhere, and schedules tick', async t => {
	const server = await startCluster();
	const {executor, pass, lines} = await playAll(t, {
		server,
		connection: new Cluster(server.seeds, {lazyConnect: true}),
	});
	await executor.schedule('tick', {id: 'hourly', cron: '@hourly', data: 'ticked'});
	const [{next}] = await executor.schedules();
	await pass(next - Date.now());
	await until(() => lines.includes('ticked'));
	t.true(await executor.unschedule('tick', 'hourly'));
});
