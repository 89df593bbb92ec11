import {randomUUID} from 'node:crypto';
import {argumentError, hasMethods} from '../../common/arguments.js';
import {noop} from '../../common/promises.js';
import {transactionEnded} from '../../executor/contract/transaction.js';
import {type Adapted, adaptedOf, type SplitText} from './adapters.js';

/** The protocol's side of a node-postgres client. */
type Wire = {on(event: 'readyForQuery', listener: (message: {status: string}) => void): unknown};

/** What we use of a node-postgres client. Only later versions can tell their status. */
type Client = {
	readonly readyForQuery?: boolean;
	readonly connection?: Wire;
	query(text: string, values?: string[]): Promise<{rows: unknown[]}>;
	getTransactionStatus?(): string | null;
	on(event: 'drain', listener: () => void): unknown;
	off(event: 'drain', listener: () => void): unknown;
};

/** The open transaction of a caller, whichever library it comes from. */
export type CallerTransaction = {
	/** The same for all emits in it. */
	readonly source: object;
	/** SQL that is true only inside it, where the library would run a late statement outside it. */
	readonly condition?: string | undefined;
	/** Runs a statement. `beforeSending` is called in the tick in which the library gets it, and may throw. */
	query(text: SplitText, value: string, beforeSending: () => void): Promise<readonly unknown[]>;
	/** Calls back once, when the transaction has ended. Gives false if that cannot be told. */
	onEnd(listener: () => void): boolean;
};

const expected =
	'a node-postgres client inside BEGIN, or what `fromDrizzle`, `fromKysely`, `fromKnex`, `fromPrisma` or `fromPostgresJs` gives';

const refuse = (got: string): TypeError => new TypeError(`Expected \`transaction\` to be ${expected}, got ${got}`);

const notInTransaction = (): TypeError => refuse('a client that is not inside a transaction');

const isPool = (value: unknown): boolean => hasMethods(value, 'query', 'connect') && 'idleCount' in (value as object);

const isClient = (value: unknown): value is Client => hasMethods(value, 'query', 'connect', 'on') && !isPool(value);

/** While a statement is under way, which may be BEGIN or ROLLBACK, the status is out of date. */
const statusOf = (client: Client): string | null | undefined =>
	client.readyForQuery === false ? undefined : client.getTransactionStatus?.();

/** Outside a transaction this fails and harms nothing. */
async function probe(client: Client): Promise<void> {
	try {
		await client.query('savepoint chainbus; release savepoint chainbus');
	} catch (error) {
		throw (error as {code?: unknown}).code === '25P01' ? notInTransaction() : error;
	}
}

/** By client, who waits for the end of its transaction. */
const endListeners = new WeakMap<Client, Set<() => void>>();

function onEnd(client: Client, listener: () => void): boolean {
	if (client.getTransactionStatus === undefined) {
		return false;
	}

	if (!endListeners.has(client)) {
		const listeners = new Set<() => void>();
		const look = (): void => {
			if (client.getTransactionStatus!() === 'I') {
				client.off('drain', look);
				endListeners.delete(client);
				listeners.forEach(tell => tell());
			}
		};

		endListeners.set(client, listeners);
		client.on('drain', look);
	}

	endListeners.get(client)!.add(listener);
	return true;
}

/** How often each connection has been seen outside a transaction. */
const idleCounts = new WeakMap<Wire, number>();

function idleCountOf({connection}: Client): number {
	if (connection !== undefined && !idleCounts.has(connection)) {
		idleCounts.set(connection, 0);
		connection.on('readyForQuery', ({status}) => {
			if (status === 'I') {
				idleCounts.set(connection, idleCounts.get(connection)! + 1);
			}
		});
	}

	return connection === undefined ? 0 : idleCounts.get(connection)!;
}

function ofClient(client: Client): CallerTransaction {
	if (client.getTransactionStatus?.() === null || statusOf(client) === 'I') {
		throw notInTransaction();
	}

	// After a rollback, the pool may have lent the client to somebody else, who has begun a transaction of their own.
	const idleAtStart = idleCountOf(client);
	const throwIfEnded = (): void => {
		if (idleCountOf(client) !== idleAtStart) {
			throw transactionEnded();
		}
	};

	return {
		source: client,
		async query(text, value, beforeSending) {
			throwIfEnded();

			// Behind a ROLLBACK that the caller has sent meanwhile, the statement would commit by itself.
			for (let isOpen = statusOf(client) === 'T'; !isOpen; isOpen = client.readyForQuery !== false) {
				await probe(client);
			}

			throwIfEnded();
			beforeSending();
			return (await client.query(text.join('$1'), [value])).rows;
		},
		onEnd: listener => onEnd(client, listener),
	};
}

const marks = `current_setting('chainbus.transactions', true)`;

/** By the library's transaction, the condition that finds its mark. */
const conditions = new WeakMap<object, string>();

/** Leaves a mark that ends with the transaction. A savepoint may be an object of its own, so there can be several. */
function conditionFor(adapted: Adapted): string {
	if (!conditions.has(adapted.source)) {
		const mark = randomUUID();
		conditions.set(adapted.source, `position('${mark}' in ${marks}) > 0`);

		// If this fails, so does the statement that looks for the mark.
		adapted.query([`select set_config('chainbus.transactions', concat(${marks}, `, '::text), true)'], mark).catch(noop);
	}

	return conditions.get(adapted.source)!;
}

const ofAdapted = (adapted: Adapted): CallerTransaction => ({
	source: adapted.source,
	condition: adapted.outlastsItsEnd ? conditionFor(adapted) : undefined,
	query(text, value, beforeSending) {
		beforeSending();
		return adapted.query(text, value);
	},
	onEnd: () => false,
});

const alreadyRead = new WeakSet<object>();

/** Makes sense of the option `transaction`, or throws. Given what it gave before, it gives that again. */
export function readTransaction(transaction: unknown): CallerTransaction {
	if (alreadyRead.has(transaction as object)) {
		return transaction as CallerTransaction;
	}

	const caller = ofOption(transaction);
	alreadyRead.add(caller);
	return caller;
}

function ofOption(transaction: unknown): CallerTransaction {
	const adapted = adaptedOf(transaction);
	if (adapted !== undefined) {
		return isClient(adapted.client) ? ofClient(adapted.client) : ofAdapted(adapted);
	}

	if (isClient(transaction)) {
		return ofClient(transaction);
	}

	throw isPool(transaction)
		? refuse('a Pool, which is no transaction. Take a client with `pool.connect()`')
		: argumentError('transaction', expected, transaction);
}
