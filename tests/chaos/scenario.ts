import {setTimeout as pause} from 'node:timers/promises';
import {waitFor} from '../bullmq/servers/redis.js';
import {manners, settle, whenHeld} from './callers.js';
import {workerFaults} from './faults.js';
import {createPlan} from './plan.js';
import {createRandom} from './random.js';
import {event, queue, subscribers} from './work.js';

/** How long anything may take that needs no more than a healthy store and healthy workers. */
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

/** Gives a job its `turn` once the store has it. The following job of its key waits for that, so their order is known. */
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

/** Starts a job's callers, and gives the record that the checks will judge. */
function submit(site, job, delay = job.startsAfter) {
	const record = {job, callers: []};
	const started = Promise.all([delay === 0 || pause(delay), site.lastOfKey.get(job.key)]);
	record.acted = started.then(() => manners[job.manner](site, job, record.callers));
	if (job.key !== undefined) {
		site.lastOfKey.set(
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
	const isAsleep = ({job}) => site.store.isAsleep(job.id);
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
				await site.faults[kind]({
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

/** Asks the store, as a process that took no part would, how each job ended and how often a worker took it, which may count a waking. */
async function readStored({store, directExecutor}, records) {
	const executor = directExecutor();
	const outcomes = await Promise.all(
		records.map(({job}) => settle(executor.result(event, job.id, {timeout: patience}))),
	);
	await store.noteSleeps?.();
	const ids = records.map(({job}) => job.id);
	for (const [index, stored] of (await store.readJobs(queue, ids)).entries()) {
		const outcome = outcomes[index];
		const ending = 'error' in outcome ? 'failed' : 'succeeded';
		const status = stored === undefined ? 'absent' : stored.isFinished ? ending : 'unfinished';
		records[index].stored = {...outcome, status, hasSlept: stored?.hasSlept, timesTaken: stored?.timesTaken ?? 0};
	}
}

/** Gives each record the jobs that the store has for its subscribers, and the rows that its transactional steps wrote. */
async function readConsequences({store}, records) {
	const bookings = await store.readBookings?.();
	for (const record of records) {
		record.deliveries = {};
		record.bookings = bookings?.filter(({job}) => job === record.job.id);
	}

	for (const [name, subscriber] of Object.entries(subscribers)) {
		const ids = records.map(({job}) => `${name}/${job.id}`);
		for (const [index, stored] of (await store.readJobs(subscriber.queue, ids)).entries()) {
			records[index].deliveries[name] = stored;
		}
	}
}

/** Plays a seed's plan. What hangs is noted among the `problems`, so that the jobs are judged all the same. */
export async function play(site, {seed, jobs, kinds}) {
	const {rounds, calmJobs} = createPlan({seed, jobs, kinds, ...site.abilities});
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
			await site.store.noteSleeps?.();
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

	await noting(() => waitFor('both services to be idle', () => site.store.isQuiet(), patience));
	await noting(() => within('the workers to close and exit', site.fleet.close()));
	await readConsequences(site, records);
	return {
		...run,
		problems: [...run.problems, ...site.fleet.problems],
		records: records.map(record => ({...record, entries: site.ledger.of(record.job.id)})),
		leftovers: await site.store.readLeftovers(),
		faults: site.ledger.all().filter(({type}) => type === 'fault'),
	};
}
