const refusesUrl = 'It pins that a URL is refused, which can travel.';
const cancelFails = 'It pins that a cancelled run has `failed`, which let an error handler take it for a success.';
const listsFormats = 'It pins the list of known format versions in an error message.';

const inBoth = [
	{
		file: 'tests/bullmq/results.test.ts',
		title: 'what cannot travel is refused before it is queued, and as an output fails the job and is undone',
		reason: refusesUrl,
	},
	{
		file: 'tests/bullmq/resuming.test.ts',
		title: 'a job of an unknown format, or one that BullMQ failed itself, fails clearly',
		reason: listsFormats,
	},
];

/**
The released commits, and those of their tests that today's build need not pass. A test is listed only if it pins a
result that was wrong or the lack of something that was added, or reaches past the public API. Without a `title`, an entry stands for the whole file.
*/
export const releases = {
	deba812: [
		...inBoth,
		{file: 'tests/bus/planning.test.ts', reason: 'It imports a file of source/, which no user can.'},
		{
			file: 'tests/composing/undo.test.ts',
			title: 'submit rejects after the undos, which run one at a time and past one that fails',
			reason: "It pins a log message that lacked the error's own.",
		},
		{
			file: 'tests/executor/steps.test.ts',
			title: 'a detached task is not waited for, and its failure is logged',
			reason: "It pins a log message that lacked the error's own.",
		},
		{
			file: 'tests/executor/steps.test.ts',
			title: 'an abort rejects at once, running or waiting, and starts no retry and no error Work',
			reason: 'It pins that the failure before an aborted backoff was lost.',
		},
	],
	e96408a: [
		{
			file: 'tests/bullmq/sleep-shared.test.ts',
			title: 'Work that waits behaves on workers as it does in process',
			reason: cancelFails,
		},
		{
			file: 'tests/bullmq/sleep-shared.test.ts',
			title: 'so it does on a Cluster, where schedules tick too',
			reason: cancelFails,
		},
		{
			file: 'tests/helpers/shared-time.ts',
			title: 'a cancel undoes what a sleeping submission has finished, in branches too',
			reason: cancelFails,
		},
		{file: 'tests/helpers/shared-time.ts', title: 'a cancelled delay never starts', reason: cancelFails},
		{
			file: 'tests/bullmq/chaos/chaos.test.ts',
			title:
				'whatever befalls workers and Redis, a job succeeds whole or is undone whole, and its callers are told which',
			reason: 'It pins which keys stay in Redis, and `chainbus:ever-registered` has been added.',
		},
		...inBoth,
		{
			file: 'tests/bullmq/children.test.ts',
			title: 'state and lineage reach the steps on a worker, and their children',
			reason: refusesUrl,
		},
		{
			file: 'tests/bullmq/endings.test.ts',
			title: "a failure that no caller waits for goes to the worker's logger",
			reason: refusesUrl,
		},
		{
			file: 'tests/seeing/explore.test.ts',
			title: 'data that cannot be stored is refused, unless crashes are left out',
			reason: refusesUrl,
		},
		{
			file: 'tests/bullmq/operating.test.ts',
			title: 'jobs() and job() show where each job stands',
			reason: 'It pins that a step of job() has no attempts and times.',
		},
		{file: 'tests/bus/planning.test.ts', reason: 'It imports a file of source/, which no user can.'},
		{file: 'tests/seeing/probes.test.ts', reason: 'It imports a file of source/, which no user can.'},
		{file: 'tests/bullmq/reporting.test.ts', reason: 'It imports a file of source/, which no user can.'},
		{
			file: 'tests/habits/errors.test.ts',
			title: 'errors of another copy of the package are recognised, and subclasses stay apart',
			reason: 'It bundles source/, which no user has.',
		},
	],
};
