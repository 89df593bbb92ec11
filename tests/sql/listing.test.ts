import {PreparedDatabase} from 'source/sql/prepared-database.js';
import {day, onSqlStores, withoutWorkers} from '../suite/harness/index.js';
import {allJobs} from '../suite/harness/pages.js';

const large = 'x'.repeat(1024 * 1024);

function define(bus) {
	bus.work('e', {name: 'run', func() {}});
	bus.work('rare', {name: 'run', func() {}});
	bus.work('keyed', {name: 'run', func() {}}, {key: () => 'k'});
	bus.work('fails', {name: 'fail', func: () => Promise.reject(new RangeError(large))});
}

/** The statements that an action reads with, each with the size of its answer. */
async function readsOf(action) {
	const {run} = PreparedDatabase.prototype;
	const reads = [];
	PreparedDatabase.prototype.run = function (mode, program) {
		return run.call(this, mode, function* () {
			const steps = program();
			let step = steps.next();
			while (!step.done) {
				const rows = yield step.value;
				reads.push({...step.value, bytes: JSON.stringify(rows).length});
				step = steps.next(rows);
			}

			return step.value;
		});
	};

	try {
		return {result: await action(), reads};
	} finally {
		PreparedDatabase.prototype.run = run;
	}
}

onSqlStores('no listing reads a large input', async (t, start) => {
	const {bus, executor} = await start(define, withoutWorkers);
	await Promise.all(['a', 'b'].map(id => bus.enqueue('e', large, {id})));
	const {result, reads} = await readsOf(async () => [
		(await executor.jobs()).jobs.length,
		(await executor.job('e', 'b')).id,
		(await executor.check({getWork() {}})).length,
	]);
	t.deepEqual(result, [2, 'b', 2]);
	t.true(reads.every(({bytes}) => bytes < 10_000));
});

onSqlStores(
	'large failures are listed whole, a statement for each, and only as far as the page goes',
	async (t, start) => {
		const {bus, executor, worker} = await start(define, withoutWorkers);
		const first = await worker();
		await Promise.all(Array.from({length: 4}, () => t.throwsAsync(bus.emitAsync('fails'))));
		await first.worker.close();
		const {result, reads} = await readsOf(() => executor.jobs({limit: 2}));
		t.true(result.jobs.every(({error}) => error.message === large));
		t.is(reads.filter(({bytes}) => bytes > large.length).length, 3);
	},
);

const kinds = {
	waiting: (bus, id) => bus.enqueue('e', 0, {id, priority: Number(id) % 3 === 0 ? 0.5 : -1}),
	'waiting for a key': (bus, id) => bus.enqueue('keyed', 0, {id}),
	delayed: (bus, id) => bus.enqueue('e', 0, {id, delay: new Date('2100-01-01')}),
};

for (const [kind, submit] of Object.entries(kinds)) {
	onSqlStores(`pages miss no job that is ${kind} when the job at the cursor has left`, async (t, start) => {
		const {bus, executor} = await start(define, withoutWorkers);
		await Promise.all(Array.from({length: 30}, (_, id) => submit(bus, String(id))));
		const status = kind.split(' ')[0];
		const idsOf = async (options, between?) => (await allJobs(executor, options, between)).flat().map(({id}) => id);
		const expected = await idsOf({status});
		t.is(new Set(expected).size, 30);
		t.deepEqual(await idsOf({status, limit: 7}, jobs => executor.cancel(jobs[0].event, jobs.at(-1).id)), expected);

		const failed = await idsOf({status: 'failed'});
		const removeLast = jobs => executor.remove(jobs[0].event, jobs.at(-1).id);
		t.deepEqual(await idsOf({status: 'failed', limit: 2}, removeLast), failed);
	});
}

onSqlStores('a cursor that is nearly one is refused', async (t, start) => {
	const {executor} = await start(define, withoutWorkers);
	for (const cursor of [
		'waiting:0:1',
		'delayed:1:2:3',
		'running:',
		'running:1.5',
		'failed:1e99:1',
		'waiting:NaN:1:1',
	]) {
		await t.throwsAsync(executor.jobs({cursor}), {instanceOf: TypeError, message: /`cursor`/});
	}
});

/** What a statement costs beyond the rows that it gives: on PostgreSQL the rows of its largest scan, on SQLite its plan. */
async function wasteOf({query, storeId}, {text, values}) {
	const literal = value => (typeof value === 'string' ? `'${value}'` : String(value));
	const filled = text.replaceAll(/\$(\d+)/g, (match, number) => literal(values[number - 1]));
	if (storeId === 'sqlite') {
		const plan = await query(`explain query plan ${filled.replaceAll('chainbus_now()', '0')}`);
		const byEvent = /event =/.test(text) && !/'running'/.test(text);
		const isWaste = ({detail}) =>
			/SCAN j\b|TEMP B-TREE/.test(detail) || (byEvent && /^SEARCH j /.test(detail) && !detail.includes('event=?'));
		return plan.filter(isWaste).map(({detail}) => detail);
	}

	const [{'QUERY PLAN': plans}] = await query(`explain (analyze, format json) ${filled}`);
	const nodesOf = node => [node, ...(node.Plans ?? []).flatMap(nodesOf)];
	return nodesOf(plans[0].Plan)
		.filter(node => node['Actual Rows'] + (node['Rows Removed by Filter'] ?? 0) > 100)
		.map(node => `${node['Node Type']} ${node['Index Name']}`);
}

onSqlStores('a page reads its own jobs only, also far into a listing and for a rare event', async (t, start) => {
	const site = await start(define, withoutWorkers);
	const {executor, query, storeId} = site;
	await executor.jobs();

	// All jobs of a state have one time, which leaves the most to the last column of a cursor.
	const now = Date.now();
	for (const state of ['waiting', 'blocked', 'delayed', 'completed', 'failed']) {
		const finished = ['completed', 'failed'].includes(state) ? now : 'null';
		await query(`with recursive numbers(n) as (select 1 union all select n + 1 from numbers where n < 4000)
			insert into %jobs (queue, job_id, job_key, event, is_subscriber, state, priority, urgency, ready_at, keep, submitted_at, finished_at)
			select 'test', '${state}' || n, '', case when n % 1000 = 0 then 'rare' else 'e' end, false, '${state}', 0, 0, ${now + day}, 0, ${now}, ${finished}
			from numbers`);
	}

	await query(`insert into %job_records (job, record)
		select id, '{"event":"' || event || '","id":"' || job_id || '"}' from %jobs`);
	if (storeId === 'postgres') {
		await query('analyze %jobs, %job_records, %job_fields');
	}

	const cursors = [
		`waiting:0:${now + day}:2000`,
		'blocked:6000',
		`delayed:${now + day}:10000`,
		`completed:${now}:14000`,
	];
	const {reads} = await readsOf(async () => {
		for (const cursor of [undefined, ...cursors, `failed:${now}:18500`]) {
			t.is((await executor.jobs({limit: 10, cursor})).jobs.length, 10);
			t.like(await executor.jobs({limit: 10, cursor, event: 'rare'}), {jobs: [{event: 'rare'}]});
		}
	});
	for (const read of reads) {
		t.deepEqual(await wasteOf(site, read), [], read.text);
	}
});
