import {gate, throwing} from '../helpers/index.js';
import {onEveryStore, statusIs, until, withoutWorkers} from './harness/index.js';
import {crm, idsOf, services} from './harness/services.js';

onEveryStore(
	'the worker queues a job for each subscriber, here and in another service, as a child of the run',
	async (t, start) => {
		const {define, heard, contexts, got} = services();
		const {bus, executor, producer, worker} = await start(define, withoutWorkers);
		await Promise.all([worker(), worker(crm), worker(crm)]);

		t.is(await bus.emitAsync('user:signup', {email: 'a'}, {id: 'A', state: {tenant: 1}}), 7);
		await bus.emitAsync('order:placed', {});
		await got(2);
		t.deepEqual(heard.sort(), [
			['contact', 'user:signup', 'a', 7],
			['mail', 'user:signup', 'a', 7],
		]);
		t.like(
			contexts.find(({name}) => name === 'contact'),
			{id: 'contact/A:0', state: {tenant: 1}},
		);
		t.not(contexts[0].key, contexts[1].key);
		t.like(await executor.job('user:signup', 'mail/A'), {subscriber: 'mail'});
		t.deepEqual(await idsOf(producer({queue: 'crm'}).executor), ['contact/A']);
		t.deepEqual(await executor.check(bus), []);
	},
);

onEveryStore(
	'an event that fails or is aborted reaches nobody, and one that is retried does then',
	async (t, start) => {
		const {define, heard, last, got} = services();
		const {bus, executor, producer, worker} = await start(define, withoutWorkers);
		await Promise.all([worker(), worker(crm)]);
		await t.throwsAsync(bus.emitAsync('user:signup', {email: 'a', breaks: 'create'}, {id: 'A'}));

		last.gate = gate();
		await bus.enqueue('user:signup', {email: 'b'}, {id: 'B'});
		await until(() => last.reached === 2);
		t.true(await bus.cancel('user:signup', 'B'));
		last.gate.open();
		await statusIs(executor, 'user:signup', 'B', 'failed');
		await got(1);
		t.deepEqual(heard, ['undone']);
		t.deepEqual(await idsOf(executor), ['A', 'B']);
		t.deepEqual(await idsOf(producer({queue: 'crm'}).executor), []);

		t.true(await executor.retry('user:signup', 'B'));
		await got(3);
		t.deepEqual(
			heard
				.slice(1)
				.map(([name]) => name)
				.sort(),
			['contact', 'mail'],
		);
	},
);

onEveryStore('a subscriber that fails is logged and can be retried, and harms no other', async (t, start) => {
	const {define, heard, got} = services();
	const {bus, executor, worker} = await start(define, withoutWorkers);
	const [{errors}] = await Promise.all([worker(), worker(crm)]);
	await bus.emitAsync('user:signup', {email: 'a', breaks: 'mail'}, {id: 'A'});
	await statusIs(executor, 'user:signup', 'mail/A', 'failed');
	await got(1);
	await until(() => errors.length > 0);

	t.regex(errors[0].message, /job "mail\/A" of event "user:signup" failed at step "mail"/);
	t.deepEqual(
		heard.map(([name]) => name),
		['contact'],
	);
	t.true(await executor.retry('user:signup', 'mail/A'));
});

onEveryStore('without Work the run queues them, once for an id, and fails if it cannot', async (t, start) => {
	const {define, heard, got} = services();
	const {producer, worker} = await start(define, withoutWorkers);
	const {bus, executor} = producer();
	await Promise.all([worker(), worker(crm)]);
	await bus.emitAsync('user:login', {email: 'a'}, {id: 'A'});
	await got(2);
	await bus.emitAsync('user:login', {email: 'a'}, {id: 'A'});
	await t.throwsAsync(bus.emitAsync('user:login', {email: 'a', callback() {}}), {message: /input of the subscribers/});

	t.deepEqual(await idsOf(executor), ['audit/A']);
	t.deepEqual(await idsOf(producer({queue: 'crm'}).executor), ['contact/A']);
	t.is(heard.length, 2);
});

onEveryStore('`from` has to name other queues', async (t, start) => {
	const {worker} = await start(services().define, withoutWorkers);
	for (const from of ['accounts', ['a:b'], ['test']]) {
		await t.throwsAsync(worker({from}), {
			instanceOf: TypeError,
			message: /`from` to be a list of the names of other queues/,
		});
	}
});

onEveryStore(
	'a service that is down while 1,000 events are emitted gets them all, each key in order',
	async (t, start) => {
		const {define, heard, got} = services();
		const {bus, executor, worker} = await start(define, withoutWorkers);
		await (await worker(crm)).worker.close();
		const emails = Array.from({length: 1000}, (_, index) => `${index % 10}-${index}`);
		await Promise.all([...emails, 'ignored'].map(email => bus.emitAsync('user:left', {email})));
		t.deepEqual(await executor.subscribers(), [
			{queue: 'crm', name: 'contact', events: ['user:*'], backlog: 1001},
			{queue: 'crm', name: 'secret', events: ['order:placed'], backlog: 0},
		]);

		await Promise.all([worker({...crm, concurrency: 8}), worker({...crm, concurrency: 8})]);
		await got(1000);
		await until(async () => (await executor.subscribers())[0].backlog === 0);
		const byKey = list => list.toSorted((a, b) => a[0] - b[0]);
		t.deepEqual(byKey(heard.map(([, , email]) => email)), byKey(emails));
	},
);

onEveryStore(
	'a registration lasts until unsubscribe, and a subscriber that is added later is registered too',
	async (t, start) => {
		const {define} = services();
		const {bus, executor, producer, worker} = await start(define, withoutWorkers);
		const other = await worker(crm);
		await bus.emitAsync('user:left', {email: 'a'}, {id: 'A'});
		t.true(await executor.unsubscribe('crm', 'contact'));
		t.false(await executor.unsubscribe('crm', 'contact'));
		other.bus.subscribe('*', {name: 'all', func() {}});
		await until(async () => (await executor.subscribers()).length === 2);
		await bus.emitAsync('user:left', {email: 'b'}, {id: 'B'});

		t.deepEqual(await idsOf(producer({queue: 'crm'}).executor), ['all/B', 'contact/A']);
	},
);

onEveryStore("a job that ends after its worker's bus was destroyed still reaches its subscribers", async (t, start) => {
	const {define, heard, last, got} = services();
	const {bus, worker} = await start(define, withoutWorkers);
	const [first] = await Promise.all([worker(), worker(crm)]);
	last.gate = gate();
	const result = bus.emitAsync('user:signup', {email: 'a'});
	await until(() => last.reached === 1);
	first.bus.destroy();
	last.gate.open();
	t.is(await result, 7);

	await worker();
	await got(2);
	t.deepEqual(heard.map(([name]) => name).sort(), ['contact', 'mail']);
});

onEveryStore("an old worker neither narrows a subscriber's events nor drops those that it lacks", async (t, start) => {
	const heard = [];
	const {bus, executor, worker} = await start(
		(bus, variant) =>
			variant === undefined
				? bus.expose('*')
				: bus.subscribe(variant, {name: 'log', func: ({event}) => void heard.push(event)}),
		withoutWorkers,
	);
	const service = {queue: 'crm', from: ['test']};
	await worker({...service, variant: ['a', 'b:*']});
	await worker({...service, variant: ['a'], concurrency: 20});
	await Promise.all(Array.from({length: 10}, () => bus.emitAsync('b:c')));

	t.like(await executor.subscribers(), [{events: ['a', 'b:*']}]);
	await until(() => heard.length === 10);
});

onEveryStore(
	'Work that succeeds again under its id reaches its subscribers again, or warns if it cannot',
	async (t, start) => {
		const {define, got} = services();
		const {bus, executor, worker} = await start(define, withoutWorkers);
		await (await worker(crm)).worker.close();
		const {warnings} = await worker();
		await bus.emitAsync('user:signup', {email: 'a'}, {id: 'A'});
		await statusIs(executor, 'user:signup', 'mail/A', 'completed');
		await executor.remove('user:signup', 'A');
		await bus.emitAsync('user:signup', {email: 'b'}, {id: 'A'});

		await got(2);
		t.is(warnings.length, 1);
		t.regex(warnings[0], /job "contact\/A" of event "user:signup" was not queued/);
	},
);

onEveryStore(
	"a `key` of expose or another service's `when` that throws is logged, and costs only its own deliveries",
	async (t, start) => {
		const heard = [];
		const hear = name => ({name, func: ({data}) => void heard.push(`${name} ${data}`)});
		const unless =
			(broken, answer) =>
			({data}) =>
				data === broken ? throwing(new RangeError(broken))() : answer;
		const {producer, worker} = await start((bus, variant) => {
			if (variant === 'crm') {
				bus.subscribe('signup', hear('picky'), {when: unless('bad when', true)});
				bus.subscribe('signup', hear('contact'));
			} else {
				bus.subscribe('signup', hear('mail'));
				bus.expose('signup', {key: unless('bad key', 'one')});
			}
		}, withoutWorkers);
		const sender = producer();
		const [, receiver] = await Promise.all([worker(), worker(crm)]);

		for (const data of ['bad key', 'bad when', 'fine']) {
			await sender.bus.emitAsync('signup', data);
		}

		await until(() => ['mail', 'picky', 'contact'].every(name => heard.includes(`${name} fine`)));
		t.deepEqual(heard.sort(), [
			'contact bad when',
			'contact fine',
			'mail bad key',
			'mail bad when',
			'mail fine',
			'picky fine',
		]);
		t.deepEqual(
			[sender.errors, receiver.errors].map(errors => errors.map(({error}) => error.message)),
			[['bad key'], ['bad when']],
		);
	},
);
