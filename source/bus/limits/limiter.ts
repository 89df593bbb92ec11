import {quote} from '../../common/arguments.js';
import {logError, logWarning} from '../../common/logger.js';
import {isThenable, noop} from '../../common/promises.js';
import type {Entrance} from '../../core/plan/plan.js';
import type {Kind, Registration} from '../../core/registry/registration.js';
import type {Report} from '../../core/run/report.js';
import type {Run} from '../../core/run/run.js';
import type {LimitOptions} from '../types/options.js';
import {LimitLines} from './limit-lines.js';
import {LimitedRun, type PlanNow} from './limited-run.js';

export const limitKind: Kind = {word: 'limit'};

export const limiterOf = (registration: Registration): Limiter => registration.detail as Limiter;

/** Queues whole runs: first behind earlier runs of their key, then for a slot. */
export class Limiter {
	readonly description: string;
	readonly #keyOf: LimitOptions['key'];
	readonly #lines: LimitLines;
	#hasWarned = false;

	constructor({concurrency, intervalCap, interval, maxQueued, key, grace}: LimitOptions) {
		const limits = {concurrency, intervalCap, interval, maxQueued};
		const given = Object.entries(limits).filter(([, value]) => value !== undefined);
		this.description = [...given.map(entry => entry.join(' ')), ...(key ? ['by key'] : [])].join(', ');
		this.#keyOf = key;
		this.#lines = new LimitLines(limits, grace);
	}

	/** How many runs wait for their key or a slot. */
	get size(): number {
		return this.#lines.size;
	}

	entranceTo(planNow: PlanNow): Entrance {
		return (run: Run, report: Report) => {
			const limited = new LimitedRun(run, this.#lines, planNow);
			report.onAnswered = limited.leave.bind(limited);
			if (this.#keyOf === undefined) {
				limited.arrive(undefined);
				return;
			}

			const key = this.#keyFor(run);
			if (!run.isOver) {
				limited.arrive({key});
			}
		};
	}

	/** Refuses the run if `key` throws. */
	#keyFor(run: Run): unknown {
		let key: unknown;
		try {
			key = this.#keyOf!(run.handle.data, run.event);
		} catch (error) {
			run.refuse(error, 'limit');
		}

		if (isThenable(key)) {
			const {logger} = run.host;
			const mistake = `the \`key\` of the limit on event ${quote(run.event)} gave a promise, which orders nothing`;
			key.then(noop, (error: unknown) => logError(logger, `${mistake}, and that failed`, error));
			if (!this.#hasWarned) {
				this.#hasWarned = true;
				logWarning(logger, mistake);
			}
		}

		return key;
	}
}
