// What becomes of a job that has lost its worker so many times without making progress.

/**
A job that has lost its worker too often is undone. It may lose this many more over that, and is then failed as it is.
*/
export const triesToUndo = 3;

/** However low the limit, a job's last chance is one that no other job can spoil. */
export const mustRunAlone = (deaths: number, maxStalledCount: number): boolean =>
	deaths >= Math.max(Math.min(2, maxStalledCount), 1);

/** The reason to undo the job in place of running it, if there is one. */
export function reasonToUndo(deaths: number, maxStalledCount: number): Error | undefined {
	if (deaths <= maxStalledCount) {
		return undefined;
	}

	return new Error(
		`The job lost its worker ${deaths} times without finishing a step, past the \`maxStalledCount\` of `
			+ `${maxStalledCount}. Does a step crash or block the process?`,
	);
}

/** Throws for a job that is not even to be undone any more. */
export function checkUndoable(deaths: number, maxStalledCount: number): void {
	if (deaths > maxStalledCount + triesToUndo) {
		throw new Error(
			`The job lost its worker ${deaths} times, also while it was being undone, and is left as it is. `
				+ 'Does an undo crash or block the process?',
		);
	}
}
