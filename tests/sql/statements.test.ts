import {Scope} from 'source/common/cancellation.js';
import {conflict, rows, statement} from 'source/sql/database.js';
import {ProducerLink} from 'source/sql/link.js';
import {recordingLogger, rejection, until} from '../helpers/index.js';
import {onBothDatabases} from './databases.js';

async function withNotes(site) {
	const database = site.database();
	const notes = database.names.table('notes');
	await database.write(statement(`create table ${notes} (n bigint not null, is_on boolean, body text)`));
	return {
		database,
		notes,
		insert: n => statement(`insert into ${notes} (n) values ($1)`, n),
		stored: async () => (await database.read(statement(`select n from ${notes} order by n`))).map(({n}) => n),
	};
}

const linkTo = database => new ProducerLink(database, {queue: 'test', connectTimeout: 30_000, ...recordingLogger()});

onBothDatabases('integers, booleans, text and null come back the same', async (t, site) => {
	const {database, notes} = await withNotes(site);
	const insert = `insert into ${notes} values ($1, $2, $3), (-cast($1 as bigint), not $2, $4)`;
	await database.write(statement(insert, 2 ** 53 - 1, true, `it's $1`, null));
	const found = await database.read(statement(`select *, '$2' as literal from ${notes} where n <> $1 order by n`, 0));
	t.deepEqual(
		found.map(row => ({...row})),
		[
			{n: 1 - 2 ** 53, is_on: 0, body: null, literal: '$2'},
			{n: 2 ** 53 - 1, is_on: 1, body: `it's $1`, literal: '$2'},
		],
	);
});

onBothDatabases('the clock gives whole milliseconds since 1970', async (t, site) => {
	const database = site.database();
	const before = Date.now();
	const [{now}] = await database.read(statement(`select ${database.names.now} as now`));
	t.true(Number.isInteger(now) && before <= now && now <= Date.now());
});

onBothDatabases('a transaction that fails leaves nothing, and takes no other with it', async (t, site) => {
	const {database, insert, stored} = await withNotes(site);
	const inserting = (...values) =>
		database.run('transaction', function* () {
			for (const value of values) {
				yield insert(value);
			}
		});

	const [, failure] = await Promise.all([inserting(1), rejection(inserting(2, null)), inserting(3)]);
	t.is(failure.trouble, 'invalid');
	t.deepEqual(await stored(), [1, 3]);
});

onBothDatabases('a program that lost a race is rolled back and run again', async (t, site) => {
	const {database, insert, stored} = await withNotes(site);
	let runs = 0;
	await linkTo(database).persist(new Scope(), () =>
		database.run('transaction', function* () {
			yield insert(++runs);
			if (runs < 3) {
				throw conflict();
			}
		}),
	);
	t.deepEqual(await stored(), [3]);
});

onBothDatabases('a statement that is at fault is not repeated', async (t, site) => {
	const database = site.database();
	let runs = 0;
	const broken = linkTo(database).persist(new Scope(), () =>
		database.run('read', function* () {
			runs++;
			yield* rows('select from from');
		}),
	);
	await t.throwsAsync(broken, {message: /syntax error/});
	t.is(runs, 1);
});

onBothDatabases('closing rejects what is under way, and what comes later', async (t, site) => {
	const {database, insert} = await withNotes(site);
	const link = linkTo(database);
	const write = () =>
		t.throwsAsync(
			link.persist(new Scope(), () => database.write(insert(1))),
			{message: /was closed/},
		);
	await Promise.all([write(), link.close()]);
	await write();
	t.false(link.isConnected);
});

onBothDatabases('a listener hears its own topic from others, with the details of a burst together', async (t, site) => {
	const [sender, hearer] = [site.database(), site.database()];
	await Promise.all([sender.ready(), hearer.ready()]);
	const calls = [];
	hearer.listen(`o'dd\0topic`, details => calls.push(details));
	await until(() => calls.length > 0);

	sender.notify('other', 'x');
	for (const detail of ['a', 'b\0\ud800', 'a']) {
		sender.notify(`o'dd\0topic`, detail);
	}

	await until(() => calls.some(Boolean));
	t.deepEqual(calls.filter(Boolean), [['a', 'b\0\ud800']]);
});
