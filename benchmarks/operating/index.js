/*
What the inspector's overview and its first page of jobs cost with a million jobs stored, against 10,000.

`JOBS` sets the larger size, and `STORES` chooses the stores.
*/
import assert from 'node:assert/strict';
import {inspectorHandler} from 'chainbus/inspector';
import {tsImport} from 'tsx/esm/api';
import {newFolder} from '../../tests/sqlite/drivers.js';
import {median, printTable, verdict} from '../harness.js';
import {fill, queue, shares} from './fill.js';

const stores = (process.env.STORES ?? 'redis,postgres,sqlite').split(',');
const sizes = [10_000, Number(process.env.JOBS ?? 1_000_000)];
const rounds = 31;

/** What the page asks for to draw each view. */
const views = {overview: ['queue'], 'first page of jobs': ['jobs', 'counts']};

/** Each size has a server or a file to itself. */
const places = {
	async redis() {
		const {startRedis} = await tsImport('../../tests/bullmq/servers/redis.ts', import.meta.url);
		return startRedis();
	},
	async postgres() {
		const {startPostgres} = await tsImport('../../tests/postgres/servers/postgres.ts', import.meta.url);
		const server = await startPostgres({shared_buffers: '512MB', max_wal_size: '8GB', maintenance_work_mem: '256MB'});
		return {connection: server.url, dispose: () => server.dispose()};
	},
	sqlite() {
		const folder = newFolder();
		return {connection: folder.newFile(), dispose: folder.dispose};
	},
};

async function openFilled(store, size, cleanups) {
	const entry = await import(`chainbus/${store === 'redis' ? 'bullmq' : store}`);
	const place = await places[store]();
	cleanups.push(() => place.dispose());
	await fill(store, entry, place.connection, size);
	const executor = new entry.QueueExecutor({connection: place.connection, queue});
	cleanups.push(() => executor.close());
	const handler = inspectorHandler({executors: [executor], authorize: () => true});
	return async route => {
		const response = await handler(new Request(`http://localhost/${route}`));
		assert.equal(response.status, 200);
		return response.json();
	};
}

/** The sizes take turns, so that both meet the same noise. */
async function measure(askers, routes) {
	const times = askers.map(() => []);
	for (let round = 0; round < rounds; round++) {
		for (const [index, ask] of askers.entries()) {
			const start = performance.now();
			await Promise.all(routes.map(route => ask(route)));
			times[index].push(performance.now() - start);
		}
	}

	return times.map(median);
}

export default async function operating() {
	const costs = [];
	const errors = [];
	for (const store of stores) {
		const cleanups = [];
		try {
			const askers = [await openFilled(store, sizes[0], cleanups), await openFilled(store, sizes[1], cleanups)];
			assert.equal((await askers[1]('jobs')).rows.length, 100);
			for (const [view, routes] of Object.entries(views)) {
				const [small, large] = await measure(askers, routes);
				costs.push({
					store,
					view,
					[`ms with ${sizes[0].toLocaleString('en')} jobs`]: small.toFixed(1),
					[`ms with ${sizes[1].toLocaleString('en')}`]: large.toFixed(1),
					ratio: (large / small).toFixed(2),
					'at most 2': verdict(large <= 2 * small),
				});
			}

			const {counts} = await askers[1]('counts');
			const errorOf = ([status, share]) => [status, `${(100 * (counts[status] / (share * sizes[1]) - 1)).toFixed(1)}%`];
			errors.push({store, ...Object.fromEntries(Object.entries(shares).map(errorOf))});
		} finally {
			for (const cleanup of cleanups.reverse()) {
				await cleanup();
			}
		}
	}

	printTable(`What a view costs: the median of ${rounds}`, costs);
	printTable(`How far off the counts are with ${sizes[1].toLocaleString('en')} jobs`, errors);
}
