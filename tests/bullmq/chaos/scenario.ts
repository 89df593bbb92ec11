import {setTimeout as pause} from 'node:timers/promises';
import {Queue} from 'bullmq';
import {waitFor} from '../servers/redis.js';
import {manners, settle, whenHeld} from './callers.js';
import {readDeliveries, readKeys, whenQuiet} from './deliveries.js';
import {faults, workerFaults} from './faults.js';
import {createPlan} from './plan.js';
import {createRandom} from './random.js';
import {event, queue as queueName, storedId} from './work.js';

/** How long anything may take that needs no more than a healthy Redis and healthy workers. */
const patience = 60_000;
const mostUnanswered = 30;

async function within(what, promise) {
	let outcome;
	settle(promise).then(settled => {
		outcome = settled;
	});
	await waitFor(what, () => outcome, patience);
	return promise;
}

const isAnswered = ({callers}) => callers.length > 0 && callers.every(({answer}) => answer !== undefined);

/** Gives a job its `turn` once Redis has it. The following job of its key waits for that, so their order is known. */
async function accepted({executors, ledger}, record) {
	while (!isAnswered(record) && record.turn === undefined) {
		const {value: stored} = await settle(executors[record.job.side].job(event, record.job.id));
		if (stored === undefined) {
			await pause(10);
		} else {
			record.turn = ledger.of(record.job.id)[0].at;
			record.waitedForKey = stored.waitsFor?.[0].kind === 'key';
		}
	}
}

const lastOfKey = new Map();

/** Starts a job's callers, and gives the record that the checks will judge. */
function submit(site, job, delay = job.startsAfter) {
	const record = {job, callers: []};
	const started = Promise.all([delay === 0 || pause(delay), lastOfKey.get(job.key)]);
	record.acted = started.then(() => manners[job.manner](site, job, record.callers));
	if (job.key !== undefined) {
		lastOfKey.set(
			job.key,
			started.then(() => accepted(site, record)),
		);
	}

	return record;
}

async function playRound(site, {kinds, witness, sleepers, jobs, strikesAfter}, random, {records, struck}) {
	const {ledger} = site;
	const release = () => ledger.release(witness.id);
	const record = submit(site, witness, 0);
	records.push(record);
	await record.acted;
	await within(`${witness.id} to reach its held step`, whenHeld(site, witness, record.callers[0]));

	const sleeping = sleepers.map(job => submit(site, job, 0));
	const isAsleep = async ({job}) =>
		(await site.redis.master.call('ZSCORE', `bull:${queueName}:delayed`, storedId(job.id))) !== null;
	records.push(...sleeping);
	for (const sleeper of sleeping) {
		await waitFor(`${sleeper.job.id} to go to sleep`, async () => isAnswered(sleeper) || isAsleep(sleeper), patience);
	}

	records.push(...jobs.map(job => submit(site, job)));
	await pause(strikesAfter);
	for (const sleeper of sleeping) {
		sleeper.sleptAtRestart = await isAsleep(sleeper);
	}

	const hold = await whenHeld(site, witness, record.callers[0]);
	if (hold !== undefined) {
		// The worker's fault first, as the other releases the witness.
		const inOrder = kinds.toSorted((a, b) => (b in workerFaults) - (a in workerFaults));
		await Promise.all(
			inOrder.map(async kind => {
				const worker = kind in workerFaults ? hold.by : undefined;
				ledger.write('fault', {kind, worker});
				await faults[kind]({
					...site,
					hold,
					worker,
					caller: record.callers[0],
					release: inOrder.at(-1) === kind ? release : () => {},
					random: random(kind),
				});
				struck.push(kind);
			}),
		);
	}

	for (const {id} of [witness, ...sleepers]) {
		ledger.release(id);
	}
}

const slept = {ids: new Set(), readUpTo: '0'};

/** Called after every round, as the stream keeps fewer events than a long run has. */
async function noteSleeps({redis}) {
	for (const [id, [, type, , jobId]] of await redis.master.call(
		'XRANGE',
		`bull:${queueName}:events`,
		slept.readUpTo,
		'+',
	)) {
		slept.readUpTo = id;
		if (type === 'delayed') {
			slept.ids.add(jobId);
		}
	}
}

/** Asks Redis, as a process that took no part would, how each job ended and how often a worker took it, which may count a waking. */
async function readStored(site, records) {
	const executor = site.directExecutor();
	const {connection, queue: name} = site.directAddress();
	const queue = new Queue(name, {connection});
	try {
		const outcomes = await Promise.all(
			records.map(({job}) => settle(executor.result(event, job.id, {timeout: patience}))),
		);
		await noteSleeps(site);
		await Promise.all(
			records.map(async (record, index) => {
				const outcome = outcomes[index];
				const stored = await queue.getJob(storedId(record.job.id));
				const status =
					stored === undefined
						? 'absent'
						: stored.finishedOn === undefined
							? 'unfinished'
							: 'error' in outcome
								? 'failed'
								: 'succeeded';
				record.stored = {
					...outcome,
					status,
					hasSlept: slept.ids.has(stored?.id),
					timesTaken: stored?.attemptsStarted ?? 0,
				};
			}),
		);
	} finally {
		await queue.close();
	}
}

/** Plays a seed's plan. What hangs is noted among the `problems`, so that the jobs are judged all the same. */
export async function play(site, {seed, jobs, kinds}) {
	const {rounds, calmJobs} = createPlan({seed, jobs, kinds});
	const run = {records: [], struck: [], problems: []};
	const {records} = run;
	const noting = action => action().catch(error => run.problems.push(error.message));
	const answered = async () => {
		await within('the callers to act', Promise.all(records.map(({acted}) => acted)));
		await waitFor('every caller to be answered', () => records.every(record => isAnswered(record)), patience);
	};

	await noting(async () => {
		for (const [index, round] of rounds.entries()) {
			await waitFor(
				'the backlog to shrink',
				() => records.filter(record => !isAnswered(record)).length <= mostUnanswered,
				patience,
			);
			await playRound(site, round, kind => createRandom(`${seed}:${index}:${kind}`), run);
			await noteSleeps(site);
		}

		await answered();
		records.push(...calmJobs.map(job => submit(site, job)));
		await answered();
	});

	// The callers stay open until their jobs have ended, as an abort may still be on its way.
	await readStored(site, records);
	await noting(() => within('the executors to close', Promise.all(site.executors.map(executor => executor.close()))));
	await readStored(
		site,
		records.filter(({stored}) => stored.status === 'absent'),
	);

	// A step that was given up on is undone after its job has ended, and closing waits for that.
	for (const {job} of records) {
		site.ledger.release(job.id);
	}

	await noting(() => whenQuiet(site, patience));
	await noting(() => within('the workers to close and exit', site.fleet.close()));
	await readDeliveries(site, records);
	return {
		...run,
		problems: [...run.problems, ...site.fleet.problems],
		records: records.map(record => ({...record, entries: site.ledger.of(record.job.id)})),
		keys: await readKeys(site),
		faults: site.ledger.all().filter(({type}) => type === 'fault'),
	};
}
