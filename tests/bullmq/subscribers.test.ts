import {ChainEventEmitter} from 'chainbus';
import {startWorker} from 'chainbus/bullmq';
import {gate, throwing} from '../helpers/index.js';
import {test, until} from './harness.js';
import {local, statusIs} from './local.js';

/** `accounts` on the queue `test`, and `crm` on a queue of that name. */
function services() {
	const heard = [];
	const contexts = [];
	const last = {gate: undefined, reached: 0};
	const hear = (name, options) => ({
		name,
		...options,
		func({event, data, result}, context) {
			contexts.push({name, key: context.key, id: context.id, state: context.state});
			if (data.breaks === name) {
				throw new RangeError(`${name} is down`);
			}

			heard.push([name, event, data.email, result]);
		},
	});

	return {
		heard,
		contexts,
		last,
		got: count => until(() => heard.length >= count),
		define(bus, variant) {
			if (variant === 'crm') {
				bus.subscribe('user:*', hear('contact'), {when: ({data}) => data.email !== 'ignored'});
				bus.subscribe('order:placed', hear('secret'));
				return;
			}

			bus.work('user:signup', {
				name: 'create',
				undo: () => void heard.push('undone'),
				async func(data) {
					last.reached++;
					await last.gate?.promise;
					if (data.breaks === 'create') {
						throw new RangeError('no');
					}

					return 7;
				},
			});
			bus.work('order:placed', {name: 'place', func: () => 1});
			bus.subscribe('user:signup', hear('mail', {retry: 1}));
			bus.subscribe('user:login', hear('audit'), {key: ({data}) => data.email[0]});
			bus.expose('user:*', {key: ({data}) => data.email[0]});
		},
	};
}

const crm = {variant: 'crm', queue: 'crm', from: ['test']};
const idsOf = async executor => (await executor.jobs()).jobs.map(({id}) => id).sort();

test('the worker queues a job for each subscriber, here and in another service, as a child of the run', async t => {
	const {define, heard, contexts, got} = services();
	const {producer, worker} = await local(t, define);
	const {bus, executor} = producer();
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
});

test('an event that fails or is aborted reaches nobody, and one that is retried does then', async t => {
	const {define, heard, last, got} = services();
	const {producer, worker} = await local(t, define);
	const {bus, executor} = producer();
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
});

test('a subscriber that fails is logged and can be retried, and harms no other', async t => {
	const {define, heard, got} = services();
	const {producer, worker} = await local(t, define);
	const {bus, executor} = producer();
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

test('without Work the run queues them, once for an id, and fails if it cannot', async t => {
	const {define, heard, got} = services();
	const {producer, worker, server} = await local(t, define);
	const {bus, executor} = producer({connectTimeout: 200});
	const workers = await Promise.all([worker(), worker(crm)]);
	await bus.emitAsync('user:login', {email: 'a'}, {id: 'A'});
	await got(2);
	await bus.emitAsync('user:login', {email: 'a'}, {id: 'A'});
	await t.throwsAsync(bus.emitAsync('user:login', {email: 'a', callback() {}}), {message: /input of the subscribers/});

	t.deepEqual(await idsOf(executor), ['audit/A']);
	t.deepEqual(await idsOf(producer({queue: 'crm'}).executor), ['contact/A']);
	t.is(heard.length, 2);
	await Promise.all(workers.map(({worker}) => worker.close()));
	await server.call('CONFIG', 'SET', 'maxmemory', '1');
	await t.throwsAsync(bus.emitAsync('user:login', {email: 'b'}), {message: /OOM/});
});

test('a service that is down while 1,000 events are emitted gets them all, each key in order', async t => {
	const {define, heard, got} = services();
	const {producer, worker} = await local(t, define);
	const {bus, executor} = producer();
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
});

test('a registration lasts until unsubscribe, and a subscriber that is added later is registered too', async t => {
	const {define} = services();
	const {producer, worker} = await local(t, define);
	const {bus, executor} = producer();
	const other = await worker(crm);
	await bus.emitAsync('user:left', {email: 'a'}, {id: 'A'});
	t.true(await executor.unsubscribe('crm', 'contact'));
	t.false(await executor.unsubscribe('crm', 'contact'));
	other.bus.subscribe('*', {name: 'all', func() {}});
	await until(async () => (await executor.subscribers()).length === 2);
	await bus.emitAsync('user:left', {email: 'b'}, {id: 'B'});

	t.deepEqual(await idsOf(producer({queue: 'crm'}).executor), ['all/B', 'contact/A']);
});

test('a job is handed to a worker that has its subscriber, and check names one that a bus lacks', async t => {
	const {define, got} = services();
	const {producer, worker, address} = await local(t, define);
	const {bus, executor} = producer();
	await bus.emitAsync('user:login', {email: 'a'}, {id: 'A'});
	t.like(await executor.check(new ChainEventEmitter()), [
		{id: 'audit/A', reason: 'The bus has no subscriber of its name'},
	]);

	const bare = await startWorker(new ChainEventEmitter(), address);
	t.teardown(() => bare.close());
	await worker();
	await got(1);
});

test('`from` has to name other queues, and the start fails if it cannot register', async t => {
	const {worker, server} = await local(t, services().define);
	for (const from of ['accounts', ['a:b'], ['test']]) {
		await t.throwsAsync(worker({from}), {
			instanceOf: TypeError,
			message: /`from` to be a list of the names of other queues/,
		});
	}

	await server.stop();
	await t.throwsAsync(worker({...crm, connectTimeout: 50}), {code: 'REDIS_UNREACHABLE'});
});

test("a job that ends after its worker's bus was destroyed still reaches its subscribers", async t => {
	const {define, heard, last, got} = services();
	const {producer, worker} = await local(t, define);
	const [first] = await Promise.all([worker(), worker(crm)]);
	last.gate = gate();
	const result = producer().bus.emitAsync('user:signup', {email: 'a'});
	await until(() => last.reached === 1);
	first.bus.destroy();
	last.gate.open();
	t.is(await result, 7);

	await worker();
	await got(2);
	t.deepEqual(heard.map(([name]) => name).sort(), ['contact', 'mail']);
});

test('a service whose queue refuses is named, holds no slot, and is let go of by unsubscribe', async t => {
	const {define, got} = services();
	const {producer, worker, server} = await local(t, define);
	await worker(crm);
	await server.call('ACL', 'SETUSER', 'accounts', 'on', 'nopass', '~bull:test:*', '+@all');
	const {errors} = await worker({connection: {...server.connection, username: 'accounts', password: 'any'}});
	const {bus, executor} = producer();
	const result = bus.emitAsync('user:signup', {email: 'a'});
	await got(1);
	t.regex(errors[0].message, /queue "crm" refuses the jobs of its subscribers/);

	await executor.unsubscribe('crm', 'contact');
	t.is(await result, 7);
	t.is(errors.length, 1);
});

test("an old worker neither narrows a subscriber's events nor drops those that it lacks", async t => {
	const heard = [];
	const {producer, worker} = await local(t, (bus, variant) =>
		variant === undefined
			? bus.expose('*')
			: bus.subscribe(variant, {name: 'log', func: ({event}) => void heard.push(event)}),
	);
	const service = {queue: 'crm', from: ['test']};
	await worker({...service, variant: ['a', 'b:*']});
	await worker({...service, variant: ['a'], concurrency: 20});
	const {bus, executor} = producer();
	await Promise.all(Array.from({length: 10}, () => bus.emitAsync('b:c')));

	t.like(await executor.subscribers(), [{events: ['a', 'b:*']}]);
	await until(() => heard.length === 10);
});

test('Work that succeeds again under its id reaches its subscribers again, or warns if it cannot', async t => {
	const {define, got} = services();
	const {producer, worker} = await local(t, define);
	const {bus, executor} = producer();
	await (await worker(crm)).worker.close();
	const {warnings} = await worker();
	await bus.emitAsync('user:signup', {email: 'a'}, {id: 'A'});
	await statusIs(executor, 'user:signup', 'mail/A', 'completed');
	await executor.remove('user:signup', 'A');
	await bus.emitAsync('user:signup', {email: 'b'}, {id: 'A'});

	await got(2);
	t.is(warnings.length, 1);
	t.regex(warnings[0], /job "contact\/A" of event "user:signup" was not queued/);
});

test("a `key` of expose or another service's `when` that throws is logged, and costs only its own deliveries", async t => {
	const heard = [];
	const hear = name => ({name, func: ({data}) => void heard.push(`${name} ${data}`)});
	const unless =
		(broken, answer) =>
		({data}) =>
			data === broken ? throwing(new RangeError(broken))() : answer;
	const {producer, worker} = await local(t, (bus, variant) => {
		if (variant === 'crm') {
			bus.subscribe('signup', hear('picky'), {when: unless('bad when', true)});
			bus.subscribe('signup', hear('contact'));
		} else {
			bus.subscribe('signup', hear('mail'));
			bus.expose('signup', {key: unless('bad key', 'one')});
		}
	});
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
});
