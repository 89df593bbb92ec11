import {isObject, maxDelay, quote} from '../../common/arguments.js';
import {race, sleep} from '../../common/cancellation.js';
import {noop} from '../../common/promises.js';
import {NoRetryError} from '../../errors/no-retry-error.js';
import {type Attempt, isInUndo} from '../../executor/running/attempt.js';
import type {JobFields} from '../../queue/store/jobs.js';
import type {LeaseStatus} from '../../queue/store/lease.js';
import type {JobWriter} from '../../queue/worker/job-writer.js';
import {type Borrowed, DatabaseError, type Program, rows, statement} from '../../sql/database.js';
import {writeFields} from '../../sql/jobs/holding.js';
import type {SqlLease} from '../../sql/lease.js';
import {toDatabaseError} from '../problems.js';
import {lendClient} from './step-client.js';

/** How often one attempt begins its transaction, if the database keeps ending that through no fault of the step. */
const maxTries = 10;

/** For how long a worker that stalls just before its commit may keep the job's row locked. */
const fenceLimit = 2500;

/** It lasts as long as the transaction, and so shows that the step has not ended that itself. */
const marker = 'chainbus.step';

/** PostgreSQL has rolled the transaction back, and another try may well succeed. */
class Interrupted extends Error {}

const uniqueViolation = '23505';

/** A conflict with another transaction, or a server that is read-only or full for now. */
function isPassing(error: unknown): boolean {
	const {code, trouble} = toDatabaseError(error, [], false);

	// In the queue's own statements that is a race. In a step it is the answer.
	if (code === uniqueViolation) {
		return false;
	}

	if (error instanceof DatabaseError) {
		return trouble === 'conflict' || trouble === 'passing' || trouble === 'cut';
	}

	// The step's own `lock_timeout`, `nowait` or `statement_timeout` is for the step to hear of.
	const isOwnLimit = code === '55P03' || code === '57014';
	return (
		trouble === 'conflict'
		|| (trouble === 'passing' && !isOwnLimit)
		|| (isObject(error) && error.cause !== error && error.cause instanceof Error && isPassing(error.cause))
	);
}

async function runOn<Result>(borrowed: Borrowed, program: Program<Result>): Promise<Result> {
	let step = program.next();
	while (!step.done) {
		step = program.next(await borrowed.query(step.value));
	}

	return step.value;
}

/** One attempt of a `transactional` step. Its `timeout` runs only while the step's function does. */
export class StepTransaction {
	readonly #attempt: Attempt;
	readonly #lease: SqlLease;
	readonly #writer: JobWriter;
	readonly #title: string;

	constructor(attempt: Attempt, lease: SqlLease, writer: JobWriter) {
		this.#attempt = attempt;
		this.#lease = lease;
		this.#writer = writer;
		this.#title = `step ${quote(attempt.step.name)}`;
	}

	/** Commits what `call` writes together with the fields for what it gives. */
	async run(call: (client: object) => Promise<unknown>, fieldsFor: (returned: unknown) => JobFields): Promise<unknown> {
		const {owner} = this.#attempt;
		for (let tries = 1; ; tries++) {
			try {
				return await this.#try(call, fieldsFor);
			} catch (error) {
				if (owner.aborted || !(error instanceof Interrupted)) {
					throw owner.aborted ? owner.reason : error;
				}

				// This waits until the database takes writes again, and aborts the step if the job is cancelled or lost.
				await this.#writer.write({});
				await sleep(Math.random() * 2 ** tries, owner);
				if (tries === maxTries) {
					throw error.cause;
				}

				this.#attempt.completion = undefined;
			}
		}
	}

	async #try(
		call: (client: object) => Promise<unknown>,
		fieldsFor: (returned: unknown) => JobFields,
	): Promise<unknown> {
		const borrowed = await this.#begin();
		let returned: unknown;
		let fields: JobFields;
		try {
			returned = await this.#call(call, borrowed);
			fields = fieldsFor(returned);
			await this.#writer.storing;
			await this.#fence(borrowed, fields);
		} catch (error) {
			throw await this.#rollBack(borrowed, error);
		}

		await this.#commit(borrowed, fields);
		return returned;
	}

	/** It takes no snapshot, so that the step can still choose its isolation level. */
	#begin(): Promise<Borrowed> {
		const {link, data} = this.#lease;
		const {owner, step, submission} = this.#attempt;
		const timeout = step.timeout ?? submission.settings.timeout ?? Infinity;

		// These are for a worker that has stalled. One that runs gives up first.
		const limit = timeout === Infinity ? 0 : Math.min(Math.ceil(timeout) + 1000, maxDelay);
		const begin = `begin; set local statement_timeout = ${limit}; set local idle_in_transaction_session_timeout = ${limit}; set local ${marker} = 'open'`;

		const open = async (): Promise<Borrowed> => {
			const borrowed = await link.database.borrow!(data.ancestors?.length);
			try {
				await borrowed.query(statement(begin));
				return borrowed;
			} catch (error) {
				borrowed.release(false);
				throw error;
			}
		};

		return race(link.repeat(open, {...link.forever, scope: owner}), {scope: owner}, late => {
			late.then(borrowed => this.#rollBack(borrowed, undefined, true), noop);
		});
	}

	async #call(call: (client: object) => Promise<unknown>, borrowed: Borrowed): Promise<unknown> {
		const {owner, step} = this.#attempt;
		const lent = lendClient(borrowed.client as object, step.name);

		// JavaScript cannot stop the function, but its locks are freed at once.
		const stopWatching = owner.onAbort(() => {
			lent.close();
			borrowed.release(false);
		});
		this.#attempt.setClock?.(true);
		try {
			this.#throwIfAborted();
			return await race(call(lent.client), {scope: owner}, noop);
		} finally {
			this.#attempt.setClock?.(false);
			stopWatching();
			lent.close();
		}
	}

	/** From here to the commit, a cancel and a change of worker have to wait. So it comes last. */
	async #fence(borrowed: Borrowed, fields: JobFields): Promise<void> {
		const {sql, hold} = this.#lease;
		this.#throwIfAborted();
		const [state] = await borrowed
			.query<{mark: string | null}>(
				statement(
					`select current_setting('${marker}', true) as mark, set_config('idle_in_transaction_session_timeout', '${fenceLimit}', true)`,
				),
			)
			.catch((error: unknown) => {
				throw error instanceof DatabaseError && error.code === '25P02' ? this.#swallowed() : error;
			});
		if (state!.mark !== 'open') {
			throw new NoRetryError(
				`The ${this.#title} has ended its transaction itself, so its writes cannot commit with its checkpoint`,
			);
		}

		const [status] = await runOn<LeaseStatus[]>(borrowed, writeFields(sql, [{hold, fields, remove: []}]));
		if (status === 'lost' || (status === 'cancelled' && !isInUndo(this.#attempt.path))) {
			throw new Interrupted(undefined, {
				cause: new Error(`The ${this.#title} cannot commit, as its job has ended or left this worker`),
			});
		}

		this.#throwIfAborted();
	}

	async #commit(borrowed: Borrowed, fields: JobFields): Promise<void> {
		let isCommitted: boolean;
		try {
			isCommitted = await borrowed.commit();
		} catch (error) {
			borrowed.release(false);
			const isInDoubt = (error as DatabaseError).trouble === 'cut';
			if (isInDoubt && (await this.#hasCommitted(fields))) {
				return;
			}

			throw isPassing(error) ? new Interrupted(undefined, {cause: error}) : error;
		}

		borrowed.release(true);
		if (!isCommitted) {
			throw this.#swallowed();
		}
	}

	/** The commit may still be under way. It holds a lock on the job's row until it has ended, one way or the other. */
	async #hasCommitted(fields: JobFields): Promise<boolean> {
		const {link, sql, hold} = this.#lease;
		const [name, value] = Object.entries(fields)[0]!;
		const found = await link.repeat(
			() =>
				link.database.run('statements', function* () {
					yield* rows(`select 1 from ${sql.jobs} as job where id = $1 ${sql.lock('update', 'job')}`, hold.job);
					return yield* rows(
						`select 1 from ${sql.fields} where job = $1 and name = $2 and value = $3`,
						hold.job,
						name,
						value,
					);
				}),
			link.forever,
		);
		return found.length > 0;
	}

	/** Gives what to throw. */
	async #rollBack(borrowed: Borrowed, error: unknown, isUnused = false): Promise<unknown> {
		// An abort may have cut the connection, which rolls back too.
		if (this.#attempt.owner.aborted && !isUnused) {
			borrowed.release(false);
			return error;
		}

		const isCut = await borrowed.query(statement('rollback')).then(
			() => false,
			() => true,
		);
		const isInterrupted = !(error instanceof Interrupted) && (isCut || isPassing(error));

		// After a failover, this connection may lead to a server that stays read-only.
		borrowed.release(!isCut && !isInterrupted);
		return isInterrupted ? new Interrupted(undefined, {cause: error}) : error;
	}

	#swallowed(): Error {
		return new Error(
			`A statement of ${this.#title} failed and its error was caught, so PostgreSQL has rolled back all of the step's writes. `
				+ 'To go on after an error, roll back to a savepoint.',
		);
	}

	#throwIfAborted(): void {
		const {owner} = this.#attempt;
		if (owner.aborted) {
			throw owner.reason;
		}
	}
}
