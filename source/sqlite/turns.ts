import {readSafely} from '../common/read-safely.js';
import {DatabaseError, type Mode, type Program} from '../sql/database.js';
import type {Connection} from './connection.js';

type Task = {
	readonly owner: object;
	readonly program: () => Program<unknown>;
	readonly since: number;
	readonly resolve: (result: unknown) => void;
	readonly reject: (error: unknown) => void;
};

/** `alone` is for what SQLite refuses inside a transaction. */
export type TaskMode = Mode | 'alone';

/** After this many milliseconds no further program starts in a turn, so that timers and other processes get theirs. */
const maxTurnTime = 20;

/** A shorter wait for a lock is everyday contention, of which nobody is told. */
const maxLockWait = 2000;

const isBusy = (error: unknown): boolean => error instanceof DatabaseError && error.code === 'SQLITE_BUSY';

/** After these SQLite may have rolled the whole transaction back by itself. */
const endsTransaction = (error: unknown): boolean => error instanceof DatabaseError && error.trouble === 'passing';

/**
Runs programs in turns of the event loop, with one commit for all the writes of a turn. A transaction begins and ends
within its turn, and a lock that somebody else has is tried for again after a timer. So the application, which may hold
that lock on this very thread, can go on and release it.
*/
export class Turns {
	readonly #connection: Connection;
	#writes: Task[] = [];
	#others: Array<Task & {readonly mode: TaskMode}> = [];
	#immediate: ReturnType<typeof setImmediate> | undefined;
	#timer: ReturnType<typeof setTimeout> | undefined;
	#lockedSince: number | undefined;

	constructor(connection: Connection) {
		this.#connection = connection;
	}

	get isLockedOut(): boolean {
		return this.#lockedSince !== undefined;
	}

	run<Result>(owner: object, mode: TaskMode, program: () => Program<Result>): Promise<Result> {
		return new Promise((resolve, reject) => {
			const task = {owner, mode, program, since: performance.now(), resolve: resolve as Task['resolve'], reject};
			(mode === 'read' || mode === 'alone' ? this.#others : this.#writes).push(task);
			this.#immediate ??= setImmediate(this.#turn);
		});
	}

	/** Rejects the programs of an owner that have not run. */
	dismiss(owner: object, error: Error): void {
		this.#rejectWhere(task => task.owner === owner, error);
		if (this.#writes.length + this.#others.length === 0) {
			this.#rest();
		}
	}

	#rest(): void {
		clearImmediate(this.#immediate);
		clearTimeout(this.#timer);
		this.#immediate = undefined;
	}

	readonly #turn = (): void => {
		this.#rest();
		const [writeLock, readLock] = [this.#write(), this.#runOthers()];
		const busy = writeLock ?? readLock;
		const now = performance.now();
		this.#lockedSince = busy === undefined ? undefined : (this.#lockedSince ?? now);
		const waited = now - (this.#lockedSince ?? now);
		if (waited >= maxLockWait) {
			this.#rejectWhere(task => now - task.since >= maxLockWait, busy);
		}

		if (this.#writes.length + this.#others.length === 0) {
			this.#lockedSince = undefined;
		} else if (busy === undefined) {
			this.#immediate = setImmediate(this.#turn);
		} else {
			this.#timer = setTimeout(this.#turn, waited < 250 ? 1 : 10);
		}
	};

	/** Gives the error of a lock that it could not get. */
	#write(): unknown {
		if (this.#writes.length === 0) {
			return undefined;
		}

		try {
			this.#connection.command('begin immediate');
		} catch (error) {
			if (isBusy(error)) {
				return error;
			}

			rejectAll(this.#writes.splice(0), error);
			return undefined;
		}

		const answers: Array<() => void> = [];
		const end = performance.now() + maxTurnTime;
		let started = 0;
		try {
			do {
				answers.push(this.#attempt(this.#writes[started++]!));
			} while (started < this.#writes.length && performance.now() < end);

			this.#connection.command('commit');
		} catch (error) {
			this.#rollBack();
			rejectAll(this.#writes.splice(0, started), error);
			return undefined;
		}

		this.#writes.splice(0, started);
		for (const answer of answers) {
			answer();
		}

		return undefined;
	}

	/** A program that fails takes none of the others with it. Gives what to do after the commit. */
	#attempt({program, resolve, reject}: Task): () => void {
		const connection = this.#connection;
		connection.command('savepoint program');
		try {
			const result = connection.run(program());
			connection.command('release program');
			return () => resolve(result);
		} catch (error) {
			if (endsTransaction(error)) {
				throw error;
			}

			connection.command('rollback to program');
			connection.command('release program');
			return () => reject(error);
		}
	}

	/** Reads come after the writes that were asked for before them, unless those have to wait. */
	#runOthers(): unknown {
		let busy: unknown;
		for (const task of this.#others.splice(0)) {
			try {
				if (task.mode === 'read') {
					this.#connection.command('begin');
				}

				task.resolve(this.#connection.run(task.program()));
			} catch (error) {
				if (isBusy(error)) {
					busy = error;
					this.#others.push(task);
				} else {
					task.reject(error);
				}
			} finally {
				this.#rollBack();
			}
		}

		return busy;
	}

	/** The drivers have no common way to ask whether a transaction is open. */
	#rollBack(): void {
		readSafely(() => this.#connection.command('rollback'), undefined);
	}

	#rejectWhere(test: (task: Task) => boolean, error: unknown): void {
		rejectAll([...this.#writes, ...this.#others].filter(test), error);
		this.#writes = this.#writes.filter(task => !test(task));
		this.#others = this.#others.filter(task => !test(task));
	}
}

function rejectAll(tasks: readonly Task[], error: unknown): void {
	for (const task of tasks) {
		task.reject(error);
	}
}
