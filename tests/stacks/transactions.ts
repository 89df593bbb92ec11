// What the stacks of the database libraries have in common. `DATABASE_URL` names a server that the check has started.
import assert from 'node:assert/strict';
import {ChainEventEmitter} from 'chainbus';
import {QueueExecutor, startWorker} from 'chainbus/postgres';
import pg from 'pg';

export const url = process.env.DATABASE_URL!;
assert.ok(url, 'Expected DATABASE_URL to be set');

/** Inserts a user in a transaction of the library, and gives that transaction to `emit`. It rolls back if `emit` throws. */
type SignUp = (email: string, emit: (transaction: object) => Promise<void>) => Promise<unknown>;

export const notInTransaction = {name: 'TypeError', message: /not inside a transaction/};

export async function withUsers(use: (client: pg.Client) => Promise<void>): Promise<void> {
	const client = new pg.Client(url);
	await client.connect();
	await client.query(
		'drop schema if exists chainbus cascade; drop table if exists users; create table users (email text primary key)',
	);
	await use(client).finally(() => client.end());
}

/** @param elsewhere The same on the database `template1`, which has none of the tables. */
export function tryTransactions(
	signUp: SignUp,
	elsewhere: (emit: (transaction: object) => Promise<void>) => Promise<unknown>,
): Promise<void> {
	return withUsers(async client => {
		const address = {connection: url, queue: 'users'};
		const executor = new QueueExecutor(address);
		const bus = new ChainEventEmitter<{signup: {email: string; note: string}}>({executor});
		const note = `\0 \uD800 ' " \\ ? $1 :name é 😀`;
		const mailed = new Promise(resolve => bus.work('signup', {name: 'mail', func: resolve}));
		const enqueue = (email: string) => async (transaction: object) => {
			assert.deepEqual(await bus.enqueue('signup', {email, note}, {id: email, transaction}), {id: email});
			assert.equal(await executor.job('signup', email), undefined);
		};

		const refusal = new Error('refused');
		const thenThrow = (transaction: object) => enqueue('dropped')(transaction).then(() => Promise.reject(refusal));
		await assert.rejects(signUp('dropped', thenThrow), refusal);
		await assert.rejects(elsewhere(enqueue('elsewhere')), {name: 'TypeError', message: /the executor's database/});

		// The worker does not poll, so it is the executor that notices the commit.
		const worker = await startWorker(bus, {...address, pollInterval: 600_000});
		await signUp('kept', enqueue('kept'));
		assert.deepEqual(await mailed, {email: 'kept', note});

		// A transaction that has ended takes no event.
		let ended: object;
		await signUp('late', async transaction => void (ended = transaction));
		await assert.rejects(enqueue('late')(ended!));

		// Nor does the connection's next transaction take the event of one that was rolled back while a handler ran.
		let goOn: () => void;
		let outlasting: Promise<void>;
		const slow = bus.on('signup', (data, event, next) =>
			new Promise<void>(resolve => (goOn = resolve)).then(() => next()),
		);
		const beginThenThrow = async (transaction: object) => {
			outlasting = assert.rejects(enqueue('outlasting')(transaction));
			throw refusal;
		};

		await assert.rejects(signUp('outlasting', beginThenThrow), refusal);
		slow.dispose();
		await signUp('next', () => {
			goOn();
			return outlasting;
		});

		assert.deepEqual(
			(await executor.jobs()).jobs.map(({id}) => id),
			['kept'],
		);
		assert.deepEqual((await client.query('select email from users order by email')).rows, [
			{email: 'kept'},
			{email: 'late'},
			{email: 'next'},
		]);
		await worker.close();
		await executor.close();
	});
}

export const otherUrl = url.replace(/[^/]*$/, 'template1');
