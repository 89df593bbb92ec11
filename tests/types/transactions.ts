import {ChainEventEmitter, parallel, sequence, type WorkContext} from 'chainbus';
import {
	type AdaptedTransaction,
	fromKysely,
	fromPrisma,
	transactional,
	type TransactionalContext,
} from 'chainbus/postgres';
import {expectTypeOf} from 'expect-type';
import type {PoolClient} from 'pg';

type User = {email: string};

declare const client: PoolClient;
const bus = new ChainEventEmitter<{signup: User; count: number}, {signup: {id: number}}>();
const user = {email: 'ada@example.com'};

// The option.
expectTypeOf(await bus.enqueue('signup', user, {transaction: client})).toEqualTypeOf<{id: string} | undefined>();
await bus.emitAsync('count', 1, {transaction: client});
await bus.namespace('sign').emitSettled('' as never, 1 as never, {transaction: undefined});
// @ts-expect-error `emit` takes no options.
bus.emit('count', 1, {transaction: client});
// @ts-expect-error A flag is no transaction.
await bus.enqueue('signup', user, {transaction: true});

// Adapters take a transaction, and not the database that it comes from.
const [executeQuery, $queryRawUnsafe] = [async () => ({rows: []}), async () => []];
expectTypeOf(fromKysely({isTransaction: true, executeQuery})).toEqualTypeOf<AdaptedTransaction>();
await bus.enqueue('signup', user, {transaction: fromPrisma({$queryRawUnsafe})});
// @ts-expect-error It is no transaction.
fromKysely({isTransaction: false, executeQuery});
// @ts-expect-error It is no transaction.
fromPrisma({$queryRawUnsafe, async $connect() {}});

// A transactional step carries its types as any step does.
const insert = transactional('insert', async ({email}: User, context) => {
	expectTypeOf(context).toExtend<WorkContext>();
	const {rows} = await context.client.query<{id: number}>('insert into users values ($1) returning id', [email]);
	return rows[0]!;
});
bus.work('signup', {...insert, retry: 3, timeout: 5000});
// @ts-expect-error Its input is not the event's data.
bus.work('count', insert);

sequence<User>()
	.step(transactional('log', input => void expectTypeOf(input).toEqualTypeOf<User>()))
	.step(insert)
	.step('after', output => expectTypeOf(output).toEqualTypeOf<{id: number}>());
expectTypeOf(parallel('both', {insert}).func).returns.resolves.toEqualTypeOf<{insert: {id: number}}>();

transactional('typed', (_input, context: TransactionalContext<PoolClient>) => {
	expectTypeOf(context.client).toEqualTypeOf<PoolClient>();
});
