const fineLimit = 1024;
const fineSteps = 256;
const wholeSteps = 524_288;
const coarseSteps = 262_142;

/**
Folds any finite priority into BullMQ's 21 bits, where lower goes first. Every job gets one, as a job without goes
before all others. Steps are 1/256 up to ±1,024, whole numbers up to ±525,312, and 0.3% beyond.
*/
export function queuePriority(priority: number): number {
	const size = Math.abs(priority);
	const wholeLimit = fineLimit + wholeSteps;
	const distance =
		Math.min(size, fineLimit) * fineSteps
		+ Math.min(Math.max(size - fineLimit, 0), wholeSteps)
		+ (coarseSteps * Math.log(Math.max(size / wholeLimit, 1))) / Math.log(Number.MAX_VALUE / wholeLimit);

	return 2 ** 20 - Math.sign(priority) * Math.ceil(distance);
}
