import {sleep} from '../common/cancellation.js';
import {noop} from '../common/promises.js';
import {every} from '../queue/every.js';
import type {Aftermath, Rule} from './aftermath.js';
import type {Mode} from './database.js';
import type {Dialect} from './dialect.js';
import type {Lane} from './jobs/effects.js';
import {sweepLanes} from './jobs/lines.js';
import {findLapsed, recoverJobs} from './jobs/recovering.js';
import type {WorkerLink} from './link.js';

/** After an outage or a jump of the clock all leases have lapsed, and live workers get this long to renew theirs. */
const longestGrace = 1000;

/** Returns dead workers' jobs to the queue, and passes on the keys that nobody has, until the worker retires. */
export function startRecovery(link: WorkerLink, sql: Dialect, aftermath: Aftermath, interval: number): void {
	const {location, untilRetired} = link;
	const run = <Result>(mode: Mode, rule: Rule<Result>): Promise<Result | undefined> =>
		link.persist(() => aftermath.commit(mode, rule), link.whileTaking);

	void every(interval, untilRetired, async () => {
		const lapsed = (await run('read', () => findLapsed(sql, location))) ?? [];
		if (lapsed.length > 0) {
			await sleep(Math.min(interval, longestGrace), untilRetired).catch(noop);
			await run('statements', effects => recoverJobs(sql, effects, lapsed));
		}
	});

	let last: Lane | undefined;
	void every(interval, untilRetired, async () => {
		last = await run('read', effects => sweepLanes(sql, effects, location, last));
	});
}
