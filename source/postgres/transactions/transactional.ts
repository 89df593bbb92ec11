import {aFunction, aName, check, quote} from '../../common/arguments.js';
import {markAsOurs} from '../../common/copies.js';
import {noop} from '../../common/promises.js';
import type {Untyped} from '../../common/untyped.js';
import {transactionalKey, transactionalFuncOf} from '../../executor/definition/graph.js';
import type {WorkContext} from '../../executor/definition/work.js';
import type {Attempt} from '../../executor/running/attempt.js';
import {StepContext} from '../../executor/running/context.js';
import {JobJournal} from '../../queue/worker/job-journal.js';
import {SqlLease} from '../../sql/lease.js';
import {StepTransaction} from './step-transaction.js';

/** The node-postgres client of a `transactional` step, as far as it can be described without the types of `pg`. */
export type TransactionalClient = {
	/** Runs a statement in the step's transaction. */
	query<Row = Untyped>(
		query: string | {readonly text: string; readonly values?: readonly unknown[] | undefined},
		values?: readonly unknown[],
	): Promise<{rows: Row[]; rowCount: number | null}>;
};

/** The second argument of a `transactional` step's function. Where a library wants one, `Client` can be `pg.PoolClient`. */
export type TransactionalContext<Client = TransactionalClient> = WorkContext & {
	/** What is written through it commits with the step. It cannot be used once the step has ended. */
	readonly client: Client;
};

/** The step that `transactional` makes. Spread it to add fields: `{...transactional(…), retry: 3}`. */
export type TransactionalStep<Input = Untyped, Output = Untyped> = {
	/** The step's name. */
	readonly name: string;
	/** Runs the transaction, unless it has committed before. */
	readonly func: (input: Input, context: WorkContext) => Promise<Output>;
	/** For how many milliseconds the function may keep its transaction open. */
	readonly timeout: number;
};

const defaultTimeLimit = 60_000;

function findMisuse({step, lane}: Attempt, func: unknown): string | undefined {
	if (transactionalFuncOf(step) !== func) {
		return 'calls the `func` of a transactional(). That has to be a step of its own, which `context.submit` can run.';
	}

	return lane.kind === 'detached'
		? 'is transactional, so it cannot be in a detached task, which may outlast its job.'
		: undefined;
}

/**
Makes a step whose writes through `client` commit together with its checkpoint. They happen exactly once through crashes,
and not at all if the job was aborted or lost first. It runs only on a worker of chainbus/postgres.

@example
```
const credit = transactional('credit', async ({account, amount}: Payment, {client}) => {
	await client.query('update accounts set balance = balance + $1 where id = $2', [amount, account]);
});
```
*/
export function transactional<Input = Untyped, Output = Untyped, Client = TransactionalClient>(
	name: string,
	func: (input: Input, context: TransactionalContext<Client>) => Output | PromiseLike<Output>,
): TransactionalStep<Input, Output> {
	check('name', name, aName);
	check('func', func, aFunction, `step ${quote(name)}`);

	const run = async (input: Input, context: WorkContext): Promise<Output> => {
		const attempt = StepContext.attemptOf(context);
		const misuse = findMisuse(attempt, run);
		if (misuse !== undefined) {
			throw new TypeError(`Step ${quote(attempt.step.name)} ${misuse}`);
		}

		const {journal} = attempt.submission;
		const lease = journal instanceof JobJournal ? journal.writer.lease : undefined;
		if (!(journal instanceof JobJournal) || !(lease instanceof SqlLease) || lease.sql.kind !== 'postgres') {
			throw new TypeError(
				`Expected step ${quote(name)}, which is transactional, to run on a worker of chainbus/postgres, got another executor`,
			);
		}

		attempt.setClock?.(false);
		const transaction = new StepTransaction(attempt, lease, journal.writer);
		const callFunc = async (client: object): Promise<Output> =>
			func(input, Object.assign(context, {client: client as Client}));
		let called: Promise<Output> | undefined;
		const call = (client: object): Promise<Output> => (called = callFunc(client));
		try {
			return (await journal.commits.runOnce(attempt, input, fieldsFor => transaction.run(call, fieldsFor))) as Output;
		} finally {
			// An abort ends the transaction at once, so that a further attempt can begin. The step lasts as its function does.
			await called?.catch(noop);
		}
	};

	const step = {name, func: run, timeout: defaultTimeLimit, [transactionalKey]: run};
	return markAsOurs(step);
}
