// Runs one contender's worker and submitters, checks that every step of every job ran once, and prints the jobs a second.
import assert from 'node:assert/strict';
import {setTimeout as pause} from 'node:timers/promises';
import {settledHeap} from '../harness.js';
import {openTables} from './tables.js';

const options = JSON.parse(process.argv[2]);
const {contender, manner, steps, inFlight, warmUp, duration, transactionAge} = options;
const {startWorker, startSubmitter} = await import(contender);

/** How many steps of each job have run. It is outside the heap, which is measured. */
const progress = new Uint8Array(10_000_000);
let [submitted, stepsRun] = [0, 0];

const worker = await startWorker(options, async ({job, count}) => {
	progress[job]++;
	stepsRun++;
	return {job, count: count + 1};
});
const submitter = await startSubmitter(options);
const nextJob = () => ({job: submitted++, count: 0});

const manners = {
	async call() {
		const data = nextJob();
		assert.deepEqual(await submitter.call(data), {job: data.job, count: steps});
	},
	submit: () => submitter.submit(nextJob()),
	batch: () => submitter.submitMany(Array.from({length: inFlight}, nextJob)),
};

async function untilAllAreFinished() {
	submitter.afterLast?.();
	const deadline = performance.now() + 120_000;
	while (stepsRun < submitted * steps || (await submitter.countFinished()) < submitted) {
		assert.ok(performance.now() < deadline, 'Expected every job to finish');
		await pause(2);
	}
}

/** Submits for so many milliseconds. The clock runs on until the database has all of those jobs as finished. */
async function run(milliseconds) {
	const [before, started] = [submitted, performance.now()];
	await Promise.all(
		Array.from({length: manner === 'batch' ? 1 : inFlight}, async () => {
			while (performance.now() - started < milliseconds) {
				await manners[manner]();
			}
		}),
	);
	if (manner !== 'call') {
		await untilAllAreFinished();
	}

	return ((submitted - before) * 1000) / (performance.now() - started);
}

/** While it is open, PostgreSQL can clear away no old version of any row. */
async function runBesideTransaction() {
	const other = await openTables(options);
	await other.query('begin isolation level repeatable read');
	await other.query('select pg_current_xact_id()');
	await run(transactionAge - duration);
	const perSecond = await run(duration);
	await other.close();
	return perSecond;
}

await run(warmUp);
const perSecond = await run(duration);
const heap = await settledHeap();
const besideTransaction = transactionAge && (await runBesideTransaction());

assert.equal(await submitter.countFinished(), submitted);
assert.ok(
	progress.subarray(0, submitted).every(count => count === steps),
	'Expected every step to run once',
);
await submitter.close();
await worker.close();
console.log(JSON.stringify({perSecond, heap, besideTransaction}));
