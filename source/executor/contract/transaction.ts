import {argumentError, isObject, rule} from '../../common/arguments.js';

// The option `transaction`. Whatever cannot be held to the caller's commit refuses the option, and never ignores it.

export const checkTransactionKey = Symbol('checkTransaction');

/** An executor that can store jobs inside a caller's transaction. */
type TransactionExecutor = {
	/** Throws if it is plain to see that this is no transaction of the executor's database. */
	readonly [checkTransactionKey]?: ((transaction: unknown) => object) | undefined;
};

/** The rule of an executor that cannot take part. */
export const noTransaction = rule(
	'left out, as only a QueueExecutor of chainbus/postgres or chainbus/sqlite can take part in one',
	() => false,
);

/**
Throws unless the executor can take part in this transaction. What it gives stands for the very transaction that is open
now, where the caller's connection may be in another one by the time that the handlers have run.
*/
export function checkTransaction(executor: object, transaction: unknown): object {
	const check = (executor as TransactionExecutor)[checkTransactionKey];
	if (check === undefined) {
		throw argumentError('transaction', noTransaction.expected, transaction);
	}

	return check(transaction);
}

export const transactionEnded = (): TypeError =>
	new TypeError(
		'Expected `transaction` to stay open until the emit has settled, got one that ended before. Nothing was queued.',
	);

/** For a method that takes effect at once, whatever becomes of the caller's transaction. */
export function refuseTransaction(method: string, options: unknown): void {
	if (isObject(options) && options.transaction !== undefined) {
		throw argumentError('transaction', `left out, as \`${method}\` cannot take part in one`, options.transaction);
	}
}

/** `emit` takes no options. It ignores a third argument, such as the one that `forEach` gives, but not this one. */
export function refuseTransactionOfEmit(options: unknown): void {
	if (isObject(options) && options.transaction !== undefined) {
		throw argumentError(
			'transaction',
			'given to `enqueue`, `emitAsync` or `emitSettled`, as the commit could not wait for `emit`',
			options.transaction,
		);
	}
}
