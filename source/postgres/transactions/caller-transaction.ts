import {argumentError, hasMethods} from '../../common/arguments.js';
import {type Adapted, adaptedOf, type SplitText} from './adapters.js';

/** What we use of a node-postgres client. Only later versions can tell their status. */
type Client = {
	readonly readyForQuery?: boolean;
	query(text: string, values?: string[]): Promise<{rows: unknown[]}>;
	getTransactionStatus?(): string | null;
	on(event: 'drain', listener: () => void): unknown;
	off(event: 'drain', listener: () => void): unknown;
};

/** The open transaction of a caller, whichever library it comes from. */
export type CallerTransaction = {
	/** The same for all emits in it. */
	readonly source: object;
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

function ofClient(client: Client): CallerTransaction {
	if (client.getTransactionStatus?.() === null || statusOf(client) === 'I') {
		throw notInTransaction();
	}

	return {
		source: client,
		async query(text, value, beforeSending) {
			// Behind a ROLLBACK that the caller has sent meanwhile, the statement would commit by itself.
			for (let isOpen = statusOf(client) === 'T'; !isOpen; isOpen = client.readyForQuery !== false) {
				await probe(client);
			}

			beforeSending();
			return (await client.query(text.join('$1'), [value])).rows;
		},
		onEnd: listener => onEnd(client, listener),
	};
}

const ofAdapted = (adapted: Adapted): CallerTransaction => ({
	source: adapted.source,
	query(text, value, beforeSending) {
		beforeSending();
		return adapted.query(text, value);
	},
	onEnd: () => false,
});

/** Makes sense of the option `transaction` without sending anything, or throws. */
export function readTransaction(transaction: unknown): CallerTransaction {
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
