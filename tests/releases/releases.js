/**
The released commits, and those of their tests that today's build need not pass. A test is listed only if it pins a
result that was wrong, or reaches past the public API. Without a `title`, an entry stands for the whole file.
*/
export const releases = {
	deba812: [
		{file: 'tests/bus/planning.test.ts', reason: 'It imports a file of source/, which no user can.'},
	],
};
