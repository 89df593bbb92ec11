import {readSafely} from '../common/read-safely.js';
import {DatabaseError, type Program, rows, type TopicListener} from '../sql/database.js';
import {Topics} from '../sql/topics.js';
import type {Address} from './address.js';
import {Connection, toDatabaseError} from './connection.js';
import type {Driver, Handle} from './driver.js';
import {Turns} from './turns.js';

/** How often to ask whether another connection has committed. Asking reads a few bytes of shared memory. */
const watchInterval = 25;

const openFiles = new Map<string, OpenFile>();

/** Only in WAL mode do readers and the writer leave each other alone. */
export function* configure(): Program<void> {
	const [row] = yield* rows<{journal_mode: string}>('pragma journal_mode = wal');
	if (row?.journal_mode !== 'wal') {
		throw new DatabaseError('lasting', 'NO_WAL', 'the file cannot be put in WAL mode, which needs a local disk');
	}

	yield* rows('pragma synchronous = full');
	yield* rows('pragma temp_store = memory');
}

/** This process's connection to a file. Its executors and workers share it, and so share commits and hear each other at once. */
export class OpenFile {
	/** @param driver Is used unless the file is open already. */
	static use(address: Address, driver: Driver): OpenFile {
		const file = openFiles.get(address.file) ?? new OpenFile(address.file, driver);
		if (address.driver !== undefined && address.driver !== file.driver) {
			const message = `${address.file} is open with two drivers, which break each other's locks. Give the application's database as \`connection\` to every executor and worker of this process.`;
			throw new DatabaseError('invalid', 'TWO_DRIVERS', message);
		}

		openFiles.set(address.file, file);
		file.#users++;
		return file;
	}

	readonly driver: Driver;
	readonly turns: Turns;
	readonly #path: string;
	readonly #handle: Handle;
	readonly #connection: Connection;
	readonly #topics = new Topics();
	#users = 0;
	#watcher: ReturnType<typeof setInterval> | undefined;
	#dataVersion: unknown;

	private constructor(path: string, driver: Driver) {
		this.#path = path;
		this.driver = driver;
		try {
			this.#handle = new driver(path);
		} catch (error) {
			const {code, message} = toDatabaseError(error);
			throw new DatabaseError('lasting', code, message);
		}

		this.#handle.exec('pragma busy_timeout = 0');

		// SQLite calls a deterministic function without arguments once for each run of a statement.
		this.#handle.function('chainbus_now', {deterministic: true}, () => BigInt(Math.floor(Date.now())));
		this.#connection = new Connection(this.#handle);
		this.turns = new Turns(this.#connection);
	}

	notify(topic: string, detail: string | undefined): void {
		this.#topics.tellSoon(topic, detail);
	}

	listen(topic: string, listener: TopicListener): () => void {
		this.#watcher ??= setInterval(this.#watch, watchInterval).unref();
		return this.#topics.listen(topic, listener);
	}

	release(): void {
		if (--this.#users === 0) {
			openFiles.delete(this.#path);
			clearInterval(this.#watcher);
			this.#handle.close();
		}
	}

	readonly #watch = (): void => {
		const before = this.#dataVersion;
		this.#dataVersion = readSafely(() => this.#connection.command('pragma data_version')[0]!.data_version, before);
		if (this.#dataVersion !== before) {
			for (const topic of this.#topics.names) {
				this.#topics.tell(topic, undefined);
			}
		}
	};
}
