import {branch, forEach, repeat} from 'chainbus';
import {PreparedDatabase} from 'source/sql/prepared-database.js';
import {gate} from '../helpers/index.js';
import {onSqlStores, shop, until, withoutWorkers} from '../suite/harness/index.js';
import {defineSignups, others} from '../suite/harness/signups.js';

const changesJobs = text => /\b(insert into|delete from|update) \S*(jobs|job_\w+)\b/.test(text);

/**
Starts a worker whose database stops for good after its nth commit on jobs, before the worker learns of it. To the
database that is a worker that was killed there, and unlike a kill it can be put after every commit in turn.
*/
async function doomedWorker(site, nth) {
	const {run} = PreparedDatabase.prototype;
	const closed = gate();
	const state = {database: undefined, commits: 0, isDead: false};
	PreparedDatabase.prototype.run = async function (mode, program) {
		if (this !== (state.database ??= this)) {
			return run.call(this, mode, program);
		}

		// PostgreSQL commits each of several statements by itself, so a worker can die between them.
		const stopsMidway = mode === 'statements' && site.storeId === 'postgres';
		let hasChanged = false;
		function* watched() {
			const steps = program();
			let step = steps.next();
			while (!step.done) {
				const rows = yield step.value;
				hasChanged ||= changesJobs(step.value.text) && (rows.length > 0 || !/returning/.test(step.value.text));
				if (stopsMidway && hasChanged) {
					hasChanged = false;
					state.isDead ||= ++state.commits === nth;
					if (state.isDead) {
						return;
					}
				}

				step = steps.next(rows);
			}

			return step.value;
		}

		const result = state.isDead ? undefined : await run.call(this, mode, watched);
		state.isDead ||= hasChanged && ++state.commits === nth;
		return state.isDead ? closed.promise.then(() => Promise.reject(new Error('killed'))) : result;
	};

	const starting = site.worker({lockDuration: 400, stalledInterval: 600_000, connectTimeout: 200});
	return {
		state,
		starting,
		async bury() {
			const closing = (await starting).worker.close({timeout: 0});
			await state.database.close();
			closed.open();
			await closing;
			PreparedDatabase.prototype.run = run;
		},
	};
}

/** Plays a scenario once for each commit that its worker makes, with another worker to go on from there. */
async function atEveryPoint(t, start, scenario) {
	for (let nth = 1; ; nth++) {
		const {site, isOver, check} = await scenario(define => start(define, withoutWorkers));
		const {state, bury} = await doomedWorker(site, nth);
		try {
			await until(async () => state.isDead || (await isOver()));
		} finally {
			await bury();
		}

		await check(`after commit ${nth}`, () => site.worker({stalledInterval: 50, pollInterval: 50}));
		await site.close();
		if (!state.isDead) {
			t.true(nth > 5, `The worker made only ${nth} commits`);
			return;
		}
	}
}

onSqlStores('wherever a worker dies, each subscriber gets one job and the key moves on', async (t, start) => {
	await atEveryPoint(t, start, async startSite => {
		const lines = [];
		const site = await startSite(defineSignups(line => lines.push(line)));
		const {bus, executor, query} = site;
		for (const queue of others) {
			await (await site.worker({variant: queue, queue, from: ['test']})).worker.close();
		}

		await bus.enqueue('signup', 'a', {id: 'a'});
		await bus.enqueue('signup', 'b', {id: 'b'});
		const added = `select id, queue from %jobs where is_subscriber`;
		return {
			site,
			isOver: () => lines.includes('create b'),
			async check(point, takeOver) {
				// The other services forget their jobs, so that it is not its id that keeps a job from being queued twice.
				const early = await query(`${added} and queue <> 'test'`);
				await query(`delete from %jobs where queue <> 'test'`);
				const {errors} = await takeOver();
				t.deepEqual([await executor.result('signup', 'a'), await executor.result('signup', 'b')], ['done', 'done']);
				await Promise.all([site.idle(), site.keysFreed()]);
				t.deepEqual(
					[...early, ...(await query(added))].map(({queue}) => queue).sort(),
					[...others, 'test', 'test'].flatMap(queue => [queue, queue]).sort(),
					point,
				);
				t.deepEqual([...new Set(lines.filter(line => /^(create|undo)/.test(line)))], ['create a', 'create b'], point);
				t.deepEqual(errors, [], point);
			},
		};
	});
});

onSqlStores('wherever a worker dies, no stored step or undo runs again, and none is left out', async (t, start) => {
	await atEveryPoint(t, start, async startSite => {
		const {define, effects, broken} = shop();
		const site = await startSite(define);
		broken.add('ship');
		await site.bus.enqueue('order', 1, {id: 'x'});
		return {
			site,
			isOver: async () => (await site.executor.job('order', 'x')).status === 'failed',
			async check(point, takeOver) {
				await takeOver();
				await t.throwsAsync(site.executor.result('order', 'x'), {message: 'ship is down'});

				// The worker dies before it hears of a commit, so it has begun nothing that the commit does not cover.
				t.deepEqual(effects, ['reserve', 'charge', 'ship', 'refund', 'release'], point);
			},
		};
	});
});

onSqlStores('wherever a worker dies, a failure subscriber gets one job', async (t, start) => {
	await atEveryPoint(t, start, async startSite => {
		const {define, broken} = shop();
		const heard = [];
		const site = await startSite(bus => {
			define(bus);
			bus.subscribe(
				'order',
				{name: 'alert', func: ({error}, {key}) => void heard.push([error.message, key])},
				{on: 'failure'},
			);
		});
		broken.add('ship');
		await site.bus.enqueue('order', 1, {id: 'x'});
		return {
			site,
			isOver: async () => (await site.executor.job('order', 'alert/x'))?.status === 'completed',
			async check(point, takeOver) {
				await takeOver();
				await t.throwsAsync(site.executor.result('order', 'x'), {message: 'ship is down'});
				await site.idle();
				t.like(heard, {length: 1, 0: {0: 'ship is down'}}, point);
			},
		};
	});
});

onSqlStores('wherever a worker dies, no decision, item or round is made again', async (t, start) => {
	await atEveryPoint(t, start, async startSite => {
		const effects = [];
		const count = {name: 'count', func: n => effects.push(`round ${n}`) && n + 1};
		const rounds = repeat('rounds', count, {until: n => n % 10 === 2});
		const each = forEach('each', () => effects.push('items') && [10, 20], rounds);
		const site = await startSite(bus =>
			bus.work(
				'e',
				branch('pick', () => effects.push('choose') > 0, {true: each}),
			),
		);
		await site.bus.enqueue('e', undefined, {id: 'x'});
		return {
			site,
			isOver: async () => (await site.executor.job('e', 'x')).status === 'completed',
			async check(point, takeOver) {
				await takeOver();
				t.deepEqual(await site.executor.result('e', 'x'), [12, 22], point);
				t.deepEqual(effects, ['choose', 'items', 'round 10', 'round 11', 'round 20', 'round 21'], point);
			},
		};
	});
});
