export const mismatch = (detail: string): Error =>
	new Error(`This worker's Work no longer matches the job's checkpoint: ${detail}. Nothing was run or undone.`);
