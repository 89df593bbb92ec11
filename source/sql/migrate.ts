import {aDelay, checkOptions} from '../common/arguments.js';
import {Scope} from '../common/cancellation.js';
import {defaultConnectTimeout} from '../queue/options.js';
import type {Database} from './database.js';
import {ProducerLink} from './link.js';

/** The option that executors and workers have on both databases. */
export type MigrateChoice = {
	/**
	With `false` nothing is created, and tables that are missing or outdated are an error.

	@defaultValue true
	*/
	readonly migrate?: boolean | undefined;
};

/** The options that `migrate` has on both databases. */
export type CommonMigrateOptions = {
	/**
	How many milliseconds to wait for a database that cannot be reached, or that refuses writes for the moment.

	@defaultValue 5000
	*/
	readonly connectTimeout?: number | undefined;
};

/**
Prepares a database under the same terms as a submission, and closes it.

@internal
*/
export async function migrateOnce(
	options: CommonMigrateOptions,
	open: (connectTimeout: number) => Database,
): Promise<void> {
	checkOptions(options, {connectTimeout: aDelay});
	const {connectTimeout = defaultConnectTimeout} = options;
	const link = new ProducerLink(open(connectTimeout), {queue: '', connectTimeout, logger: console});
	const scope = new Scope();

	// A try that is under way has deadlines of its own, and a migration may take longer than connecting may.
	const timer = setTimeout(() => scope.abort(undefined), connectTimeout);
	let refusal: unknown;
	try {
		await link.repeat(() => link.database.ready(), {
			scope,
			goesOn(error) {
				refusal = error;
				return !error.isLasting;
			},
		});
	} catch (error) {
		throw error ?? (link.isConnected ? refusal : undefined) ?? link.unreachable(connectTimeout);
	} finally {
		clearTimeout(timer);
		await link.close();
	}
}
