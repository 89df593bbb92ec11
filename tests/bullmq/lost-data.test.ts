import {test, until} from './harness.js';
import {local} from './local.js';

/** A service with the subscribers `first` and `second`, which hear the events of the queue `test`. */
async function services(t) {
	const heard = [];
	const site = await local(t, (bus, variant) => {
		if (variant === undefined) {
			bus.expose('e');
			return;
		}

		for (const name of variant) {
			bus.subscribe('e', {name, func: ({data}) => void heard.push(`${name} ${data}`)});
		}
	});
	const {bus, executor} = site.producer();
	const start = (queue, ...variant) =>
		site.worker({variant, queue, from: ['test'], workerOptions: {lockDuration: 400}});
	const {warnings} = await start('other', 'first', 'second');
	const names = async () => (await executor.subscribers()).map(({name}) => name);

	/** Only the look-up of a worker sends this command while nothing else goes on. It has ended when a later one begins. */
	async function workerHasLooked() {
		const count = async () =>
			Number(/cmdstat_sismember:calls=(\d+)/.exec(await site.server.call('INFO', 'commandstats'))?.[1] ?? 0);
		const before = await count();
		await until(async () => (await count()) > before + 4);
	}

	return {...site, bus, executor, start, heard, warnings, names, workerHasLooked};
}

test('a live worker registers again after Redis has lost its data, and says so', async t => {
	const {server, bus, heard, warnings} = await services(t);
	await server.call('FLUSHALL');
	await until(() => warnings.length === 2);
	t.regex(warnings[0], /queue "test" had lost the registration of subscriber "first"/);
	await bus.emitAsync('e', 1);
	await until(() => heard.length === 2);
	t.deepEqual(heard.sort(), ['first 1', 'second 1']);
});

test('it does so too if another service has registered first', async t => {
	const {server, names} = await services(t);
	const registerAlone = `
		redis.call('FLUSHALL')
		redis.call('HSET', 'bull:test:chainbus:subscribers', '["third","early"]', '["e"]', 'version', 'new')`;
	await server.call('EVAL', registerAlone, 0);
	await until(async () => (await names()).length === 3);
	t.deepEqual(await names(), ['first', 'second', 'early']);
});

test('`unsubscribe` lasts under a live worker', async t => {
	const {executor, names, workerHasLooked} = await services(t);
	await executor.unsubscribe('other', 'first');
	await workerHasLooked();
	t.deepEqual(await names(), ['second']);
});

test('`unsubscribe` lasts through a later loss of data', async t => {
	const {server, executor, names, workerHasLooked} = await services(t);
	await executor.unsubscribe('other', 'first');
	await workerHasLooked();
	await server.call('FLUSHALL');
	await until(async () => (await names()).length > 0);
	t.deepEqual(await names(), ['second']);
});

test('a worker that starts registers a subscriber that was unsubscribed', async t => {
	const {executor, start, names} = await services(t);
	await executor.unsubscribe('other', 'first');
	await start('other', 'first');
	t.deepEqual(await names(), ['first', 'second']);
});
