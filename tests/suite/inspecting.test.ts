import * as chainbus from 'chainbus';
import {throwing} from '../helpers/index.js';
import {mounted} from '../inspector/mounted.js';
import {place, storeFront} from '../inspector/store-front.js';
import {day, inEveryRefusal, onEveryServer, onEveryStore, statusIs, until} from './harness/index.js';
import {crm} from './harness/services.js';

const {forEach, parallel, receive, sleep} = chainbus;
const order = id => ({event: 'order:placed', id});

const outline = ({timeline}) =>
	timeline.map(({kind, name, attempts, error, job}) =>
		[kind, name, attempts > 1 && `×${attempts}`, error?.title, job?.id, job?.outcome].filter(Boolean).join(' | '),
	);

async function shop(t, start, siteOptions = {}, options = {}) {
	const bank = {isDown: true};
	const site = await start(storeFront(chainbus, bank), siteOptions);
	async function placed(id, more?) {
		await place(site.bus, id, more);
		await site.rest('order:placed', id);
	}

	return {...site, ...mounted(t, {executors: [site.executor], ...options}), bank, placed};
}

onEveryStore('an order has one timeline, with links to its child and its subscribers and back', async (t, start) => {
	const {bus, executor, worker, placed, idle} = await shop(t, start);
	const other = await worker(crm);
	const {get} = mounted(t, {executors: [executor, other.executor]});
	await placed('A', {card: 'flaky'});
	t.like(await get('/job', order('A')), {status: 'delayed', waitsFor: [{kind: 'receive', step: 'packed'}]});
	await bus.send('order:placed', 'A', 'late', 0);
	await bus.send('order:placed', 'A', 'packed', 0);
	await idle();
	await statusIs(other.executor, 'order:placed', 'update contact/A', 'completed');
	t.deepEqual(outline(await get('/job', order('A'))), [
		'step | reserve stock',
		'step | write invoice',
		'child | invoice:write | I-A | completed',
		'step | charge card | ×2',
		'message | packed',
		'sleep | let the courier come',
		'step | ship',
		'unread | late',
		'subscriber | send receipt | send receipt/A | completed',
		'subscriber | update contact | update contact/A | completed',
	]);

	const parent = {...order('A'), queue: 'test', outcome: 'completed'};
	t.deepEqual((await get('/job', {event: 'invoice:write', id: 'I-A'})).parent, parent);
	t.deepEqual((await get('/job', order('send receipt/A'))).parent, parent);
	t.deepEqual((await get('/job', {...order('update contact/A'), queue: 'crm'})).parent, parent);
});

onEveryStore('a failed order shows its attempts, an undo that threw, and who was told', async (t, start) => {
	const {get, placed, idle} = await shop(t, start);
	await placed('A', {card: 'empty', isStuck: true});
	await idle();
	const job = await get('/job', order('A'));
	t.deepEqual(outline(job).slice(3), [
		'failure | charge card | ×3 | RangeError: the card was declined',
		'undo | write invoice',
		'undo | reserve stock | Error: the warehouse is closed',
		'subscriber | alert support | alert support/A | completed',
	]);
	t.like(await get('/job', order('alert support/A')), {parent: {id: 'A', outcome: 'failed'}});
});

onEveryStore('a cancelled order is no failure, and is in no group', async (t, start) => {
	const {get, post, placed, idle} = await shop(t, start);
	await placed('A');
	t.true(await post('/cancel', order('A')));
	await idle();
	const job = await get('/job', order('A'));
	t.true(job.isCancelled);
	t.deepEqual(
		job.timeline.slice(4).map(({kind, error}) => [kind, error]),
		[
			['cancel', undefined],
			['undo', undefined],
			['undo', undefined],
		],
	);
	t.like(await get('/failures'), {groups: {length: 0}, read: 1, cancelled: 1});
});

onEveryStore('a child has no link to a later job that has taken the id of its parent', async (t, start) => {
	const {bus, executor, get, placed, idle} = await shop(t, start);
	const child = {event: 'invoice:write', id: 'I-A'};
	await placed('A', {card: 'empty'});
	await idle();
	await executor.remove('order:placed', 'A');
	t.like(await get('/job', child), {parent: {id: 'A', outcome: 'gone'}});
	await bus.enqueue('order:placed', {}, {id: 'A', delay: day});
	t.is((await get('/job', child)).parent, undefined);
	t.is((await get('/job', order('alert support/A'))).parent, undefined);
	t.deepEqual((await get('/job', order('A'))).timeline, []);
});

onEveryStore('a job that resumes after a retry still has its children', async (t, start) => {
	let isBroken = true;
	const {bus, executor} = await start(bus => {
		bus.work('child', {name: 'pass', func() {}});
		bus.work('parent', [
			{name: 'emit', func: (_, {emitAsync}) => emitAsync('child', 0, {id: 'C'})},
			{name: 'fail', func: () => isBroken && throwing(new Error('no'))()},
		]);
	});
	await bus.emitSettled('parent', 0, {id: 'P'});
	isBroken = false;
	await executor.retry('parent', 'P');
	await executor.result('parent', 'P');
	const job = await mounted(t, {executors: [executor]}).get('/job', {event: 'parent', id: 'P'});
	t.deepEqual([job.retries, ...outline(job)], [1, 'step | emit', 'child | child | C | completed', 'step | fail']);
});

onEveryStore('a job notes only its first 100 children, however often it wakes', async (t, start) => {
	const emit = {name: 'emit', func: (_, {emitAsync}) => emitAsync('child', 0)};
	const wave = forEach('each', () => Array.from({length: 60}), emit, {concurrency: 20});
	const {bus, executor, rest} = await start(bus => {
		bus.work('child', {name: 'pass', func() {}});
		bus.work('parent', [wave, receive('go'), wave]);
	});
	await bus.enqueue('parent', 0, {id: 'P'});
	await rest('parent', 'P');
	await bus.send('parent', 'P', 'go');
	await executor.result('parent', 'P');
	const job = await mounted(t, {executors: [executor]}).get('/job', {event: 'parent', id: 'P'});
	t.deepEqual([job.timeline.filter(({kind}) => kind === 'child').length, job.hasMoreChildren], [100, true]);
});

onEveryStore('a job between two attempts shows what the last one failed with', async (t, start) => {
	const {bus, executor, rest} = await start(bus =>
		bus.work('e', {name: 'call', func: throwing(new Error('busy')), retry: 3, retryDelay: day}),
	);
	await bus.enqueue('e', 0, {id: 'A'});
	await rest('e', 'A');
	t.like(await mounted(t, {executors: [executor]}).get('/job', {event: 'e', id: 'A'}), {
		timeline: [{kind: 'attempt', name: 'call', attempts: 1, error: {title: 'Error: busy'}}],
		waitsFor: [{kind: 'delay', step: 'call'}],
	});
});

onEveryStore('the attempts of a branch are not taken for those of its `parallel`', async (t, start) => {
	const failing = {name: 'left', func: throwing(new Error('no')), retry: 1};
	const {bus, executor} = await start(bus => bus.work('e', parallel('both', [failing, sleep('right', day)])));
	await bus.emitSettled('e', 0, {id: 'A'});
	const job = await mounted(t, {executors: [executor]}).get('/job', {event: 'e', id: 'A'});
	t.deepEqual(outline(job), ['failure | both | Error: no']);
});

onEveryStore('the input, the outputs and the result show only with `showData`', async (t, start) => {
	const {bus, executor, get, placed} = await shop(t, start);
	await placed('A');
	await bus.send('order:placed', 'A', 'packed', 'by Ada');
	await executor.result('order:placed', 'A');
	t.notRegex(JSON.stringify(await get('/job', order('A'))), /teapot|Ada|shipped/);
	const job = await mounted(t, {executors: [executor], showData: true}).get('/job', order('A'));
	t.regex(job.input, /item: 'teapot'/);
	t.regex(job.timeline.find(({kind}) => kind === 'message').output, /by Ada/);
	t.is(job.result, `'shipped A'`);
});

onEveryStore("the overview has a queue's backlog, workers, limits, schedules and other services", async (t, start) => {
	const {bus, executor, worker, get} = await shop(t, start, {isWorking: false});
	t.like(await get('/queue'), {liveWorkers: 0, oldestWaiting: undefined, limits: {concurrency: undefined}});
	await bus.enqueue('report:send', 0, {id: 'oldest', priority: -1});
	const {submittedAt} = await executor.job('report:send', 'oldest');
	await until(() => Date.now() > submittedAt.getTime());
	await bus.enqueue('report:send', 0, {id: 'urgent', priority: 5});
	await bus.enqueue('report:send', 0, {id: 'usual'});
	await executor.setLimits({concurrency: 4, intervalCap: 100, interval: 1000});
	await executor.schedule('report:send', {id: 'yearly', cron: '0 0 1 1 *', timezone: 'Europe/Lisbon', data: 'secret'});
	await (await worker(crm)).worker.close();
	const view = await get('/queue');
	t.like(view, {
		counts: {waiting: 3, delayed: 0},
		oldestWaiting: {id: 'oldest'},
		limits: {concurrency: 4, intervalCap: 100, interval: 1000},
		schedules: [{event: 'report:send', id: 'yearly', cron: '0 0 1 1 *', timezone: 'Europe/Lisbon'}],
		subscribers: [{queue: 'crm', name: 'update contact', events: ['order:*'], backlog: 0, hasMore: false}],
	});
	t.notRegex(JSON.stringify(view), /secret/);
	t.deepEqual(await get('/counts'), {counts: view.counts, estimated: []});

	const [first] = await Promise.all([worker(), worker()]);
	await until(async () => (await get('/queue')).liveWorkers === 2);
	await first.worker.close();
	await until(async () => (await get('/queue')).liveWorkers === 1);
});

onEveryStore('an id finds its job without a bus and without its event', async (t, start) => {
	const {bus, get} = await shop(t, start, {isWorking: false});
	await Promise.all(Array.from({length: 110}, (_, index) => place(bus, `#${index}.`)));
	t.like((await get('/jobs', {id: '#109.'})).rows, {length: 1, 0: order('#109.')});
});

onEveryStore(
	'failures are grouped by event and error, and a group is retried as it was confirmed',
	async (t, start) => {
		const {executor, get, post, placed, rest, bank} = await shop(t, start);
		for (const [id, card] of Object.entries({A: 'down', B: 'empty', C: 'down', D: 'down', E: 'down'})) {
			await placed(id, {card});
		}

		const {groups} = await get('/failures');
		t.like(groups, [
			{event: 'order:placed', size: 4, steps: ['charge card'], error: {title: 'Error: the bank does not answer'}},
			{size: 1, error: {title: 'RangeError: the card was declined'}},
		]);
		const {jobs} = await get('/group', {event: 'order:placed', key: groups[0].key});
		t.deepEqual(
			jobs.map(({id}) => id),
			['A', 'C', 'D', 'E'],
		);

		await executor.remove('order:placed', 'C');
		await executor.remove('order:placed', 'D');
		await placed('D', {card: 'empty'});
		await placed('F', {card: 'down'});
		bank.isDown = false;
		t.is(await post('/retry-many', {}, jobs), 2);
		await Promise.all(['A', 'E'].map(id => rest('order:placed', id)));
		t.deepEqual((await executor.jobs({status: 'failed'})).jobs.map(({id}) => id).sort(), ['B', 'D', 'F']);
	},
);

onEveryStore('a run that enqueued its Work stands as its job does', async (t, start) => {
	const {bus, executor, placed, idle} = await shop(t, start);
	const {get} = mounted(t, {executors: [executor], bus});
	await placed('A', {card: 'empty'});
	await idle();
	t.like((await get('/runs')).rows, [{id: 'A', status: 'queued'}]);
	await until(async () => (await get('/runs', {status: 'failed'})).rows.length === 1);
	const [{key}] = (await get('/runs', {id: 'A'})).rows;
	t.like(await get('/run', {key}), {status: 'failed', job: {...order('A'), queue: 'test', outcome: 'failed'}});
	t.deepEqual((await get('/runs', {status: 'completed'})).rows, []);
	t.like(
		(await get('/overview')).events.find(({name}) => name === 'order:placed'),
		{failed: 1},
	);
});

onEveryStore("a worker's runs go by the user's id", async (t, start) => {
	const {executor, worker, placed} = await shop(t, start, {isWorking: false});
	const {get} = mounted(t, {executors: [executor], bus: (await worker()).bus});
	await placed('A17');
	t.like((await get('/runs', {id: 'A17', event: 'order:placed'})).rows, [{kind: 'job', id: 'A17', job: order('A17')}]);
	t.notRegex(JSON.stringify(await get('/runs')), /"cb-/);
});

onEveryServer('a store that is silent is reported, and holds up no other queue and no run', async (t, start) => {
	const {executor, producer, proxy} = await shop(t, start, {isWorking: false});
	const {connection, silence} = await proxy();
	const far = producer({connection, connectTimeout: 1000});
	const {get, send} = mounted(t, {executors: [far.executor, executor], bus: far.bus});
	await place(far.bus, 'A');
	silence();
	t.like((await get('/runs')).rows, [{status: 'queued'}]);
	t.like(await get('/queue', {queue: 'test:2'}), {counts: {waiting: 1}});
	const response = await send('GET', '/queue', {queue: 'test'});
	t.is(response.status, 500);
	t.regex(await response.text(), /Redis|PostgreSQL/);
});

inEveryRefusal('the overview and a timeline can still be read', async (t, start, refusal) => {
	const {get, placed, refuse} = await shop(t, start);
	await placed('A');
	await refuse(refusal);
	t.like(await get('/queue'), {counts: {delayed: 1, completed: 1}});
	t.is((await get('/job', order('A'))).timeline.length, 4);
});

onEveryStore(
	'a batch says what it waits for, has its events as its input, and is linked from the first',
	async (t, start) => {
		const {bus, executor} = await start(bus => {
			bus.work('e', {name: 'pass', func() {}});
			bus.subscribe('e', {name: 'index', func() {}}, {batch: {size: 10, wait: day}});
		});
		await bus.emitAsync('e', 'first', {id: 'A'});
		await bus.emitAsync('e', 'second', {id: 'B'});
		const {get} = mounted(t, {executors: [executor], showData: true});
		const batch = await get('/job', {event: 'e', id: 'index/A'});
		t.like(batch, {waitsFor: [{kind: 'batch'}], parent: {id: 'A'}});
		t.regex(batch.input, /^\[[^]*first[^]*second/);
		t.deepEqual(outline(await get('/job', {event: 'e', id: 'A'})).at(-1), 'subscriber | index | index/A | delayed');
		t.like((await get('/job', {event: 'e', id: 'B'})).timeline.at(-1), {
			name: 'index',
			collects: 'batch',
			job: undefined,
		});
		t.like(await executor.counts(), {delayed: 1, completed: 2});
	},
);

onEveryStore('a job says that it waits for a rate', async (t, start) => {
	const rate = {key: 'bank', intervalCap: 1, interval: day};
	const {bus, executor, rest} = await start(bus => bus.work('e', {name: 'call', func() {}, rate}));
	await bus.emitAsync('e', 0);
	await bus.enqueue('e', 0, {id: 'B'});
	await rest('e', 'B');
	const job = await mounted(t, {executors: [executor]}).get('/job', {event: 'e', id: 'B'});
	t.like(job, {waitsFor: [{kind: 'rate', step: 'call'}], timeline: {length: 0}});
});

onEveryStore('a task that has failed for good shows while its job sleeps on', async (t, start) => {
	const task = {name: 'log', func: throwing(new Error('no disk')), retry: 1, detached: true};
	const {bus, executor, rest} = await start(bus =>
		bus.work('e', [{name: 'save', func() {}, tasks: [task]}, receive('go')]),
	);
	await bus.enqueue('e', 0, {id: 'A'});
	await rest('e', 'A');
	const job = await mounted(t, {executors: [executor]}).get('/job', {event: 'e', id: 'A'});
	t.deepEqual(outline(job), ['step | save', 'failure | log | ×2 | Error: no disk']);
});

onEveryStore('a subscriber on a queue that is not inspected is named without a status', async (t, start) => {
	const {bus, worker, get, placed, idle} = await shop(t, start);
	await worker(crm);
	await placed('A');
	await bus.send('order:placed', 'A', 'packed', 0);
	await idle();
	t.deepEqual((await get('/job', order('A'))).timeline.at(-1).job, {...order('update contact/A'), queue: 'crm'});
});
