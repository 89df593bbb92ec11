/**
The released commits, and those of their tests that today's build need not pass. A test is listed only if it pins a
result that was wrong, or reaches past the public API. Without a `title`, an entry stands for the whole file.
*/
export const releases = {
	deba812: [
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
