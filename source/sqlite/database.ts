import {existsSync} from 'node:fs';
import {type Database, DatabaseError, type Mode, type Program, type TopicListener} from '../sql/database.js';
import {PreparedDatabase} from '../sql/prepared-database.js';
import {migrateIsOff, notMigratedError, prepareSchema} from '../sql/schema.js';
import type {Address} from './address.js';
import {loadDriver} from './driver.js';
import {configure, OpenFile} from './open-file.js';
import {names, schema} from './schema.js';

export type SqliteSettings = {readonly address: Address; readonly migrate: boolean};

type Listening = {readonly topic: string; readonly listener: TopicListener; stop: (() => void) | undefined};

const closedError = (): DatabaseError => new DatabaseError('away', 'CLOSED', 'the connection was closed');

/** One executor's or worker's use of a file. It never touches the application's own connection. */
export class SqliteDatabase extends PreparedDatabase implements Database {
	readonly product = 'SQLite';
	readonly names = names;
	readonly description: string;
	readonly #settings: SqliteSettings;
	readonly #listenings = new Set<Listening>();
	#file: OpenFile | undefined;
	#isClosed = false;

	constructor(settings: SqliteSettings) {
		super();
		this.#settings = settings;
		this.description = `SQLite at ${settings.address.file}`;
	}

	get obstacle(): string | undefined {
		return this.#file?.turns.isLockedOut ? 'database is locked by a transaction of another connection' : undefined;
	}

	notify(topic: string, detail?: string): void {
		this.#file?.notify(topic, detail);
	}

	listen(topic: string, listener: TopicListener): () => void {
		const listening = {topic, listener, stop: this.#file?.listen(topic, listener)};
		this.#listenings.add(listening);
		return () => {
			this.#listenings.delete(listening);
			listening.stop?.();
		};
	}

	async close(): Promise<void> {
		this.#isClosed = true;
		for (const {stop} of this.#listenings) {
			stop?.();
		}

		this.#file?.turns.dismiss(this, closedError());
		this.#file?.release();
		this.#file = undefined;
	}

	protected async prepare(): Promise<void> {
		const file = this.#file ?? (await this.#open());
		if (this.#isClosed) {
			throw closedError();
		}

		await file.turns.run(this, 'alone', configure);
		await prepareSchema((mode, program) => this.execute(mode, program), schema, this.#settings.migrate);
	}

	protected async execute<Result>(mode: Mode, program: () => Program<Result>): Promise<Result> {
		if (this.#file === undefined) {
			throw closedError();
		}

		try {
			return await this.#file.turns.run(this, mode, program);
		} catch (error) {
			if (error instanceof DatabaseError && error.code === 'NO_SUCH_TABLE') {
				this.checkAgain();
			}

			throw error;
		}
	}

	async #open(): Promise<OpenFile> {
		const {address, migrate} = this.#settings;
		const driver = address.driver ?? (await loadDriver());
		if (this.#isClosed) {
			throw closedError();
		}

		if (!migrate && !existsSync(address.file)) {
			throw notMigratedError(schema, 0, migrateIsOff);
		}

		const file = OpenFile.use(address, driver);
		this.#file = file;
		for (const listening of this.#listenings) {
			listening.stop = file.listen(listening.topic, listening.listener);
		}

		return file;
	}
}
