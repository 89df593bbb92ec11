// `npm run check:sql-peers` runs the adapters with the real libraries.
import test from 'ava';
import {fromDrizzle, fromKnex, fromKysely, fromPostgresJs, fromPrisma} from 'chainbus/postgres';

const withMethods = (...names) => Object.fromEntries(names.map(name => [name, () => false]));

for (const [adapt, library, database, onlyInTransaction] of [
	[fromDrizzle, 'Drizzle', withMethods('execute', 'select'), withMethods('rollback', 'setTransaction')],
	[fromKysely, 'Kysely', withMethods('executeQuery'), {isTransaction: true}],
	[fromKnex, 'Knex', withMethods('raw'), withMethods('isCompleted')],
	[fromPrisma, 'Prisma', withMethods('$queryRawUnsafe', '$connect'), {$connect: undefined}],
	[fromPostgresJs, 'postgres.js', withMethods('unsafe'), withMethods('savepoint')],
]) {
	test(`${adapt.name} takes a transaction, and refuses the database object`, t => {
		t.notThrows(() => adapt({...database, ...onlyInTransaction}));
		t.throws(() => adapt(database), {
			instanceOf: TypeError,
			message: new RegExp(`what ${library}.*, got an object that is not inside a transaction$`),
		});
	});
}
