import {callerFaults, workerFaults} from './faults.js';
import {createRandom} from './random.js';
import {bookStep, steps} from './work.js';

const jobsPerRound = 10;
const day = 86_400_000;

/**
All that the seed decides: rounds of jobs, each with a fault, or with one of the workers and one of the store together.
The last round has none. When things happen is still up to the machine, so a seed makes a failure likely again, not certain.
*/
export function createPlan({seed, jobs, kinds, storeFaults, hasTransactions, hasBookStep}) {
	const random = createRandom(seed);
	const nextKind = random.deck(kinds);
	const holdable = hasBookStep ? steps.toSpliced(-1, 0, bookStep) : steps;
	const inTransactions = [
		() => ({manner: 'commits', patience: random.between(0, 60), failsAt: random.oneIn(4) ? steps.at(-1) : undefined}),
		() => ({manner: 'commits', patience: 0}),
		() => ({manner: 'rolls back', patience: random.between(0, 60)}),
	];
	const nextTraits = random.deck([
		() => ({}),
		() => ({}),
		() => ({stumblesAt: random.pick(steps)}),
		() => ({failsAt: random.pick(steps)}),
		() => ({failsAt: steps.at(-1)}),
		() => ({manner: 'aborts', patience: random.between(0, 250), failsAt: random.oneIn(4) ? steps.at(-1) : undefined}),
		() => ({manner: 'aborts a held step', holdsAt: random.pick(holdable)}),
		() => ({
			manner: 'shares',
			holdsAt: random.pick(holdable),
			patience: random.between(20, 150),
			losesReply: kinds.includes('drop') && random.oneIn(2),
		}),
		() => ({sleeps: random.between(50, 800), failsAt: random.oneIn(3) ? steps.at(-1) : undefined}),
		() => ({manner: 'sends', sleeps: random.between(0, 50), patience: random.between(0, 400)}),
		() => ({manner: 'cancels', sleeps: day, patience: random.between(0, 400)}),
		...(hasTransactions ? inTransactions : []),
	]);

	let count = 0;
	const createJob = traits => ({
		id: `job-${++count}`,
		manner: 'waits',
		side: random.between(0, 1),
		pace: random.between(0, 30),
		startsAfter: random.between(0, 400),
		...traits,
	});
	const createJobs = length => Array.from({length}, () => createJob(nextTraits()()));

	// Only a late abort wants the last step, which has no checkpoint for another fault to meet.
	const createWitness = kind =>
		createJob(
			kind === 'late-abort'
				? {holdsAt: steps.at(-1), pace: 0}
				: {holdsAt: random.pick(holdable.slice(0, -1)), failsAt: random.oneIn(4) ? steps.at(-1) : undefined},
		);

	// They are asleep before the store restarts. The first wakes by itself, and the others are left alone until it is back.
	const createSleepers = () =>
		[{sleeps: 3000}, {manner: 'sends', sleeps: 0}, {manner: 'cancels', sleeps: day}].map(traits =>
			createJob({...traits, isSleeper: true}),
		);

	const rounds = Array.from({length: Math.ceil(jobs / jobsPerRound) - 1}, (_, index) => {
		const kind = nextKind();
		const partners = kinds.filter(
			other => !(kind in callerFaults) && other in (kind in workerFaults ? storeFaults : workerFaults),
		);
		const together = partners.length > 0 && random.oneIn(3) ? [kind, random.pick(partners)] : [kind];

		// The witness holds it when the fault strikes, and some of the round's jobs wait for it.
		const key = `key-${index}`;
		return {
			kinds: together,
			witness: {...createWitness(kind), key},
			sleepers: together.includes('restart') ? createSleepers() : [],
			jobs: createJobs(jobsPerRound - 1).map(job => (random.oneIn(3) ? {...job, key} : job)),
			strikesAfter: random.between(50, 250),
		};
	});

	return {rounds, calmJobs: createJobs(jobsPerRound).map(job => ({...job, isCalm: true}))};
}
