import {test} from '../harness.js';
import {countAllowances, countCoverage, findViolations} from './checks.js';
import {faults} from './faults.js';
import {play} from './scenario.js';
import {startSite} from './site.js';

// For a long run: CHAOS_JOBS=1000 CHAOS_SEED=7 npx ava tests/bullmq/chaos/chaos.test.ts
// CHAOS_FAULTS=kill,freeze leaves out the other kinds.
const seed = process.env.CHAOS_SEED ?? '1';
const jobs = Number(process.env.CHAOS_JOBS ?? 120);
const kinds = process.env.CHAOS_FAULTS?.split(',') ?? Object.keys(faults);

const list = counts =>
	Object.entries(counts)
		.map(([name, count]) => `${name}: ${count}`)
		.join(', ');

test('whatever befalls workers and Redis, a job succeeds whole or is undone whole, and its callers are told which', async t => {
	if (!Number.isInteger(jobs) || jobs < 1) {
		throw new TypeError(`Expected CHAOS_JOBS to be a whole number from 1 up, got ${process.env.CHAOS_JOBS}`);
	}

	if (kinds.some(kind => !Object.hasOwn(faults, kind))) {
		throw new TypeError(`Expected CHAOS_FAULTS to be some of ${Object.keys(faults)}, got ${kinds}`);
	}

	t.timeout(300_000 + jobs * 1000);
	const site = await startSite(action => t.teardown(action));
	const run = await play(site, {seed, jobs, kinds});

	const violations = findViolations(run);
	const coverage = countCoverage(run, kinds);
	t.log(`seed ${seed}, ${run.records.length} jobs. ${list(coverage)}. ${list(countAllowances(run))}`);
	if (violations.length > 0) {
		site.keepLedger();
		t.log(`The ledger is in ${site.ledger.file}`);
	}

	t.deepEqual(violations.slice(0, 40), [], `${violations.length} promises were broken`);
	t.deepEqual(
		Object.keys(coverage).filter(name => coverage[name] === 0),
		[],
		'These never happened',
	);
});
