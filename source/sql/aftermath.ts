import {noop, resolved} from '../common/promises.js';
import {Batcher} from './batcher.js';
import type {Mode, Program} from './database.js';
import type {Dialect} from './dialect.js';
import {Effects, endedTopic, readyTopic} from './jobs/effects.js';
import {advanceLanes} from './jobs/lines.js';
import {releaseHeldBack} from './jobs/reused-ids.js';
import type {Link} from './link.js';

export type Rule<Result> = (effects: Effects) => Program<Result>;

/**
Does what has to follow a commit. Of two commits that together let a job go on, at least one is followed by a look that
sees both, so neither needs a lock against the other. Workers sweep for what a crash or a refusal leaves undone here.
*/
export class Aftermath {
	readonly #link: Link;
	readonly #sql: Dialect;
	readonly #reviews: Batcher<Effects, undefined>;
	#latestReview = resolved;

	constructor(link: Link, sql: Dialect) {
		this.#link = link;
		this.#sql = sql;
		this.#reviews = new Batcher(link, {run: all => this.#review(all)});
	}

	/** Tries a rule once, and begins to settle its effects. A `Batcher` can go on while only the replies wait for that. */
	async begin<Result>(mode: Mode, rule: Rule<Result>): Promise<{result: Result; settled: Promise<void>}> {
		const effects = new Effects();
		const result = await this.#link.database.run(mode, () => rule(effects));
		void this.settle(effects);

		// Reviews end in order, so replies that wait for the latest one keep their order too.
		return {result, settled: this.#latestReview};
	}

	/** For a rule that gives a reply to each request of a batch. */
	async commitBatch<Reply>(mode: Mode, rule: Rule<Reply[]>): Promise<Array<Promise<Reply>>> {
		const {result, settled} = await this.begin(mode, rule);
		return result.map(reply => settled.then(() => reply));
	}

	/** Tries a rule once, and settles its effects. */
	async commit<Result>(mode: Mode, rule: Rule<Result>): Promise<Result> {
		const effects = new Effects();
		const result = await this.#link.database.run(mode, () => rule(effects));
		await this.settle(effects);
		return result;
	}

	/** Never rejects. */
	settle(effects: Effects): Promise<void> {
		this.#notify(effects);
		if (effects.lanes.size === 0 && effects.reusedIds.length === 0) {
			return resolved;
		}

		this.#latestReview = this.#reviews.submit(effects, {goesOn: () => false}).catch(noop);
		return this.#latestReview;
	}

	async #review(all: readonly Effects[]): Promise<undefined[]> {
		const sql = this.#sql;
		const effects = new Effects();
		for (const lane of all.flatMap(({lanes}) => [...lanes.values()])) {
			effects.reviewLane(lane);
		}

		const reusedIds = all.flatMap(({reusedIds}) => reusedIds);
		await this.#link.database.run('statements', function* () {
			yield* releaseHeldBack(sql, effects, reusedIds);
			yield* advanceLanes(sql, effects, [...effects.lanes.values()]);
		});
		this.#notify(effects);
		return all.map(() => undefined);
	}

	#notify({readyQueues, ended}: Effects): void {
		const {database} = this.#link;
		for (const queue of readyQueues) {
			database.notify(readyTopic(queue));
		}

		for (const {queue, job_id} of ended) {
			database.notify(endedTopic(queue), job_id);
		}
	}
}
