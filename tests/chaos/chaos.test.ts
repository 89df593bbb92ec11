import ava from 'ava';
import {canTest} from '../helpers/stores.js';
import {countAllowances, countCoverage, findViolations} from './checks.js';
import {faultsOn} from './faults.js';
import {countPacing, findPacingViolations} from './pacing-checks.js';
import {play} from './scenario.js';
import {startSite} from './site.js';
import {stores} from './stores/index.js';

// For a long run: CHAOS_JOBS=1000 CHAOS_SEED=7 npx ava tests/chaos/chaos.test.ts
// STORES=sqlite leaves out the other stores, and CHAOS_FAULTS=kill,freeze the other kinds of fault.
const seed = process.env.CHAOS_SEED ?? '1';
const jobs = Number(process.env.CHAOS_JOBS ?? 120);
const allKinds = [...new Set(stores.flatMap(store => Object.keys(faultsOn(store))))];
const chosenKinds = process.env.CHAOS_FAULTS?.split(',') ?? allKinds;

if (!Number.isInteger(jobs) || jobs < 1) {
	throw new TypeError(`Expected CHAOS_JOBS to be a whole number from 1 up, got ${process.env.CHAOS_JOBS}`);
}

if (chosenKinds.some(kind => !allKinds.includes(kind))) {
	throw new TypeError(`Expected CHAOS_FAULTS to be some of ${allKinds}, got ${chosenKinds}`);
}

const list = counts =>
	Object.entries(counts)
		.map(([name, count]) => `${name}: ${count}`)
		.join(', ');

for (const store of stores) {
	const kinds = Object.keys(faultsOn(store)).filter(kind => chosenKinds.includes(kind));
	const test = kinds.length > 0 && canTest(store.id) ? ava.serial : ava.serial.skip;

	test(`whatever befalls workers and ${store.name}, a job succeeds whole or is undone whole, and its callers are told which`, async t => {
		t.timeout(300_000 + jobs * 1000);
		const site = await startSite(store, action => t.teardown(action));
		const run = await play(site, {seed, jobs, kinds});

		const violations = [...findViolations(run), ...findPacingViolations(run)];
		const coverage = {...countCoverage(run, kinds, site.abilities), ...countPacing(run)};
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
}
