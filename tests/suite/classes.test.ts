import {ObjectId} from 'bson';
import {forEach, receive} from 'chainbus';
import dayjs from 'dayjs';
import Decimal from 'decimal.js';
import fastify from 'fastify';
import {onEveryExecutor, onEveryStore, statusIs, until} from './harness/index.js';
import {failing} from './harness/one-event.js';

class Money {
	constructor(amount, currency) {
		Object.assign(this, {amount, currency});
	}
}

class ZonedDate extends Date {
	zone = 'Europe/Lisbon';
}

const classes = {
	Decimal: {class: Decimal, encode: value => value.toString(), decode: text => new Decimal(text)},
	ObjectId: {class: ObjectId, encode: id => id.toHexString(), decode: text => new ObjectId(text)},
	dayjs: {class: dayjs, encode: time => time.toDate(), decode: date => dayjs(date)},
	Money: {class: Money, encode: ({amount, currency}) => [amount, currency], decode: parts => new Money(...parts)},
};

const echo = {name: 'echo', func: input => input};

/** A site whose worker and producer both have these classes. `site.bus` and `site.executor` have none. */
async function withClasses(start, define, entries = classes) {
	const site = await start(define, {isWorking: false});
	const {worker} = await site.worker({classes: entries, executorOptions: {classes: entries}});
	return {site, worker, ...site.producer({classes: entries})};
}

onEveryStore('instances of decimal.js, bson and dayjs travel, wherever they stand', async (t, start) => {
	const {bus} = await withClasses(start, bus => bus.work('e', echo));
	const price = new Decimal('0.1');
	const id = new ObjectId();
	const got = await bus.emitAsync('e', {
		price,
		byId: new Map([[id, new Set([price])]]),
		due: dayjs('2030-01-31'),
		total: new Money(price, 'EUR'),
	});
	t.is(got.price.plus('0.2').toString(), '0.3');
	t.true(id.equals([...got.byId.keys()][0]));
	t.true([...got.byId.values()][0].has(got.price));
	t.is(got.due.add(1, 'month').format('MM-DD'), '02-28');
	t.deepEqual(got.total, new Money(price, 'EUR'));
});

onEveryStore('instances travel in checkpoints, items, state, messages, undos and errors', async (t, start) => {
	const undone = [];
	const {bus, site} = await withClasses(start, bus =>
		bus.work('e', [
			forEach('each', list => list, {name: 'add', func: n => n.plus(1), undo: n => undone.push(n.toFixed(1))}),
			receive('more'),
			{
				name: 'refuse',
				func: ({input: [first], message}, {state}) =>
					Promise.reject(Object.assign(new Error('no'), {sum: first.plus(message).plus(state.fee)})),
			},
		]),
	);
	const outcome = bus.emitSettled('e', [new Decimal(1)], {id: 'A', state: {fee: new Decimal(100)}});
	await statusIs(site.executor, 'e', 'A', 'delayed');
	await bus.send('e', 'A', 'more', new Decimal(10));
	t.is((await outcome).error.sum.toFixed(1), '112.0');
	t.deepEqual(undone, ['2.0']);
});

onEveryStore('instances reach subscribers, failure subscribers and the ticks of a schedule', async (t, start) => {
	const heard = [];
	const hear = name => ({name, func: ({data}) => void heard.push(`${name} ${data.toFixed(1)}`)});
	const {bus, executor} = await withClasses(start, bus => {
		bus.work('fine', echo);
		bus.work('bad', failing('boom'));
		bus.subscribe('fine', hear('success'));
		bus.subscribe('bad', hear('failure'), {on: 'failure'});
	});
	await bus.enqueue('bad', new Decimal(1));
	await executor.schedule('fine', {id: 'often', cron: '* * * * * *', data: new Decimal(2)});
	await until(() => heard.length >= 2);
	t.deepEqual(heard.slice(0, 2).sort(), ['failure 1.0', 'success 2.0']);
	t.true((await executor.schedules())[0].data instanceof Decimal);
});

onEveryExecutor("a URL and Fastify's query need no entry", async (t, start) => {
	const {bus} = await start(bus =>
		bus.work('e', {name: 'read', func: ({query, url}) => [query.page, new URL('b', url)]}),
	);
	const app = fastify().get('/', ({query}) => bus.emitAsync('e', {query, url: new URL('https://example.com/a')}));
	t.deepEqual((await app.inject('/?page=2')).json(), ['2', 'https://example.com/b']);
});

onEveryStore('the error for an instance without an entry shows how to add one', async (t, start) => {
	const {bus} = await start(bus => bus.work('e', echo));
	await t.throwsAsync(bus.emitAsync('e', {total: new Money(1, 'EUR')}), {
		message: /`input.total`.*an instance of Money.*classes: \{Money: \{class: Money, encode: /,
	});
});

onEveryStore('a Decimal without an entry is called by its name', async (t, start) => {
	const {bus} = await start(bus => bus.work('e', echo));
	await t.throwsAsync(bus.emitAsync('e', {total: new Decimal(1)}), {message: /`input.total`.*classes: \{Decimal: /});
});

onEveryStore('a subclass of Date without an entry arrives as a Date, with one warning', async (t, start) => {
	const {bus, warnings} = await start(bus => bus.work('e', echo));
	for (const time of [1, 2]) {
		t.deepEqual(await bus.emitAsync('e', new ZonedDate(time)), new Date(time));
	}

	t.is(warnings.length, 1);
	t.regex(warnings[0], /ZonedDate arrives in another process as a plain Date/);
});

onEveryStore('a subclass of Date with an entry arrives whole', async (t, start) => {
	const {bus, site} = await withClasses(start, bus => bus.work('e', echo), {
		ZonedDate: {class: ZonedDate, encode: date => date.getTime(), decode: time => new ZonedDate(time)},
	});
	t.deepEqual(await bus.emitAsync('e', [new ZonedDate(1), new Date(2)]), [new ZonedDate(1), new Date(2)]);
	t.deepEqual(site.warnings, []);
});

onEveryStore('a worker that lacks an entry names it and undoes nothing, and a retry goes on', async (t, start) => {
	const effects = [];
	const {bus, executor, site, worker} = await withClasses(start, bus =>
		bus.work('e', [
			{name: 'price', func: () => (effects.push('price'), new Decimal(3)), undo: () => effects.push('undo')},
			receive('go'),
			{name: 'read', func: ({input}) => input.toFixed(1)},
		]),
	);
	await bus.enqueue('e', undefined, {id: 'A'});
	await statusIs(executor, 'e', 'A', 'delayed');
	await worker.close();
	t.regex((await site.executor.check(site.bus))[0].reason, /an entry named "Decimal"/);

	const lacking = await site.worker();
	await bus.send('e', 'A', 'go');
	await t.throwsAsync(executor.result('e', 'A'), {message: /an entry named "Decimal"/});
	await lacking.worker.close();
	await site.worker({classes});
	await executor.retry('e', 'A');
	t.is(await executor.result('e', 'A'), '3.0');
	t.deepEqual(effects, ['price']);
});

onEveryStore('a caller that lacks an entry names it, and the result stays stored', async (t, start) => {
	const {executor, site} = await withClasses(start, bus => bus.work('e', {name: 'price', func: () => new Decimal(3)}));
	await t.throwsAsync(site.bus.emitAsync('e', undefined, {id: 'A'}), {message: /an entry named "Decimal"/});
	t.is((await executor.result('e', 'A')).toFixed(1), '3.0');
});

onEveryStore('a `decode` that throws fails the job with that error', async (t, start) => {
	const {bus} = await withClasses(start, bus => bus.work('e', echo), {
		Decimal: {...classes.Decimal, decode: failing('unreadable').func},
	});
	await t.throwsAsync(bus.emitAsync('e', new Decimal(1)), {message: /unreadable/});
});

onEveryStore('a `decode` that gives no instance fails the job, and is named', async (t, start) => {
	const decode = async text => new Decimal(text);
	const {bus} = await withClasses(start, bus => bus.work('e', echo), {Decimal: {...classes.Decimal, decode}});
	await t.throwsAsync(bus.emitAsync('e', new Decimal(1)), {message: /`classes.Decimal.decode\(\)` to be an instance/});
});

onEveryStore('data is refused when it is encoded, or else arrives, however deeply it is nested', async (t, start) => {
	const {bus} = await start(bus => bus.work('e', {name: 'arrive', func: () => 'arrived'}));
	const outcomes = new Set();
	for (const depth of [500, 1500, 2000, 2500, 3000, 4000, 100_000]) {
		const nested = Array.from({length: depth}).reduce(inner => ({inner}), 1);
		const {result, error} = await bus.emitSettled('e', nested);
		outcomes.add(result ?? error.message);
	}

	t.deepEqual(
		[...outcomes],
		['arrived', 'Expected `input` to be data that another process can read, got data that is nested too deeply'],
	);
});

onEveryExecutor('a bad entry of `classes` is refused, by its name', async (t, start) => {
	const {executor, address} = await start(() => {}, {isWorking: false});
	const make = entry => () => new executor.constructor({...address, classes: {Decimal: entry}});
	t.throws(make(Decimal), {instanceOf: TypeError, message: /`classes.Decimal`/});
	t.throws(make({...classes.Decimal, decode: undefined}), {message: /`classes.Decimal.decode` to be a function/});
});
