const scale = Number(process.env.BENCH_SCALE ?? 1);
if (!(scale > 0 && scale <= 1)) {
	throw new TypeError(`Expected BENCH_SCALE to be above 0 and at most 1, got ${process.env.BENCH_SCALE}`);
}

/** `BENCH_SCALE=0.02` shrinks the suite, to see that it runs. Its figures then mean nothing. */
export const sized = count => Math.ceil(count * scale);

export const roundCount = sized(3);
