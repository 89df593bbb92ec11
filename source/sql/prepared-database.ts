import type {Mode, Program, Row, Statement} from './database.js';

function* only(statement: Statement): Program<Row[]> {
	return yield statement;
}

/** What both databases do alike: nothing runs until the schema has been checked, and a check that failed is made again. */
export abstract class PreparedDatabase {
	#preparing: Promise<void> | undefined;
	#isPrepared = false;

	read<Shape = Row>(statement: Statement): Promise<Shape[]> {
		return this.run('read', () => only(statement)) as Promise<Shape[]>;
	}

	write<Shape = Row>(statement: Statement): Promise<Shape[]> {
		return this.run('statements', () => only(statement)) as Promise<Shape[]>;
	}

	run<Result>(mode: Mode, program: () => Program<Result>): Promise<Result> {
		return this.#isPrepared ? this.execute(mode, program) : this.ready().then(() => this.execute(mode, program));
	}

	/** Resolves when the tables are there, in the version that this code knows. */
	ready(): Promise<void> {
		this.#preparing ??= this.prepare().then(
			() => {
				this.#isPrepared = true;
			},
			(error: unknown) => {
				this.#preparing = undefined;
				throw error;
			},
		);
		return this.#preparing;
	}

	/** For when a table has gone, as after a development database was reset. */
	protected checkAgain(): void {
		if (this.#isPrepared) {
			this.#isPrepared = false;
			this.#preparing = undefined;
		}
	}

	protected abstract prepare(): Promise<void>;

	protected abstract execute<Result>(mode: Mode, program: () => Program<Result>): Promise<Result>;
}
