import type {JobStatus} from '../../queue/store/jobs.js';
import type {Census} from '../../queue/store/listing.js';
import {type Program, rows} from '../database.js';
import type {Dialect} from '../dialect.js';
import type {State} from '../jobs/tables.js';
import {orderOf, type Source, sources} from './pages.js';

/*
Neither database can count without reading what it counts, and a counter would be a row that every commit waits for. So
a large number is estimated. A `job_id` is a digest, which makes the first jobs by that column a random sample of the
table, and the last of them tells what share of the table they are.
*/

const largestExactCount = 10_000;
const sampleSize = 1000;

/** A state with so many jobs in the sample, and so large an estimate, is past the exact counts beyond any doubt. */
const surelyLarge = {sampled: 50, estimate: 2 * largestExactCount};

/** The digits of base64url, in the order that the column sorts them. */
const digits = '-0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZ_abcdefghijklmnopqrstuvwxyz';

/** What share of all possible ids come before this one. */
const shareBefore = (jobId: string): number =>
	[...jobId.slice('cb-'.length, 'cb-'.length + 8)].reduceRight(
		(share, digit) => (Math.max(0, digits.indexOf(digit)) + share) / digits.length,
		0.5,
	);

type Sample = {readonly sizeOf: (state: State) => number; readonly share: number};

/** The condition that a job is in a state, and is still kept. */
type IsKeptIn = (state: State) => string;

function* takeSample(sql: Dialect, queue: string, isKeptIn: IsKeptIn): Program<Sample> {
	const sizes = sources.map(({state}) => `count(case when queue = $1 and ${isKeptIn(state)} then 1 end) as ${state}`);
	const [sample] = yield* rows<Record<State | 'size', number> & {last: string}>(
		`select count(*) as size, max(job_id) as last, ${sizes.join(', ')} from (
			select job_id, queue, state, finished_at from ${sql.jobs}
			where id_status = 'current' and job_id > 'cb-' and job_id < 'cb.' order by job_id limit ${sampleSize}
		) sample`,
		queue,
	);
	return {sizeOf: state => sample![state], share: sample!.size < sampleSize ? 1 : shareBefore(sample!.last)};
}

/** The order keeps the database to the state's own index. Only a running job has a lease. */
function countingOf(sql: Dialect, source: Source, isKeptIn: IsKeptIn): string {
	return `select '${source.state}' as state, count(*) as size, count(case when lease_until >= ${sql.now} then 1 end) as held
		from (
			select lease_until from ${sql.jobs}
			where queue = $1 and ${isKeptIn(source.state)}
				and job_id not like 'tick:%' and (id_status = 'current' or finished_at is null)
			order by ${orderOf(source)} limit ${largestExactCount + 1}
		) counted`;
}

export function* countJobs(sql: Dialect, queue: string, isKeptIn: IsKeptIn): Program<Census> {
	const {sizeOf, share} = yield* takeSample(sql, queue, isKeptIn);
	const estimateOf = (state: State): number => Math.round(sizeOf(state) / share);
	const toCount = sources.filter(
		({state}) => state === 'running' || sizeOf(state) < surelyLarge.sampled || estimateOf(state) < surelyLarge.estimate,
	);

	// One statement sees one moment, so a job that moves is counted once.
	const counted = yield* rows<{state: State; size: number; held: number}>(
		toCount.map(source => countingOf(sql, source, isKeptIn)).join('\nunion all '),
		queue,
	);

	const counts = {waiting: 0, delayed: 0, running: 0, completed: 0, failed: 0};
	const estimated = new Set<JobStatus>();
	for (const {state, statuses} of sources) {
		const status = statuses[0]!;
		const {size = Infinity, held = 0} = counted.find(row => row.state === state) ?? {};
		if (size > largestExactCount) {
			counts[status] += Math.max(estimateOf(state), largestExactCount + 1);
			estimated.add(status);
		} else if (state === 'running') {
			counts.running += held;
			counts.waiting += size - held;
		} else {
			counts[status] += size;
		}
	}

	return {counts, estimated: [...estimated]};
}
