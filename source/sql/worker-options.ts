import {aDuration, type CommonWorkerOptions} from '../queue/options.js';

/** The options that `startWorker` has on both databases. */
export type SqlWorkerOptions = CommonWorkerOptions & {
	/**
	After how many milliseconds an idle worker looks for jobs although nothing has woken it. Behind PgBouncer in
	transaction mode nothing does.

	@defaultValue 1000
	*/
	readonly pollInterval?: number | undefined;
};

/** @internal */
export const sqlWorkerRules = {pollInterval: aDuration};
