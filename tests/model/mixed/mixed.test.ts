import test from 'ava';
import fc from 'fast-check';
import {fakeClock, flush} from '../../helpers/index.js';
import {play, playAll, runOut} from './play.js';
import {programs} from './programs.js';

const numRuns = Number(process.env.MODEL_RUNS ?? 600);
const seed = Number(process.env.MODEL_SEED ?? 20_261);

// A stack trace keeps the functions in it alive, and takes most of the time.
Error.stackTraceLimit = 0;

test.serial(
	'mixed features keep the promises and the keys, and do the same with the fast path off or a monitor on',
	async t => {
		t.timeout(60_000 + numRuns * 100);
		const clock = fakeClock(t);
		const seen = new Set();
		const signs = [
			'TimeoutError',
			'QueueFullError',
			'The bus was destroyed',
			'"aborted"',
			'undo of',
			'task of',
			'error Work of',
			'subscribe',
			'replay',
			'nobody awaited',
			'given up on',
			'`grace`',
		];

		await fc.assert(
			fc.asyncProperty(programs, async program => {
				const trace = await playAll(clock, program);
				for (const sign of signs.filter(sign => trace.some(line => line.includes(sign)))) {
					seen.add(sign);
				}
			}),
			{seed, numRuns, includeErrorInReport: true},
		);

		t.deepEqual(
			signs.filter(sign => !seen.has(sign)),
			[],
			'the programs get as far as each feature',
		);
	},
);

/** Gives what outlives a program, and weak references to what must not. Every function that it registered holds its world. */
async function remainsOf(clock, program) {
	const world = await play(clock, program, 'as it is');
	world.removeAll();
	await runOut(clock);
	return {
		program,
		kept: [world.buses, world.controllers],
		gone: [world, ...world.locks, ...world.everyData].map(value => new WeakRef(value)),
	};
}

/** Those of the programs that leave something in memory. A collection is slow, so they share it. */
async function leakingOf(clock, batch) {
	let remains = [];
	for (const program of batch) {
		remains.push(await remainsOf(clock, program));
	}

	for (let pass = 0; pass < 5 && remains.length > 0; pass++) {
		await flush();
		globalThis.gc();
		remains = remains.filter(({gone}) => gone.some(reference => reference.deref() !== undefined));
	}

	return remains.map(({program}) => program);
}

test.serial('after mixed features, a bus and a signal that live on keep no function, data or key', async t => {
	t.timeout(60_000 + numRuns * 100);
	const clock = fakeClock(t);
	const batchSize = 200;

	for (let done = 0; done < numRuns; done += batchSize) {
		// V8 can hold a function for a while, as when it compiles it in the background. A leak of ours shows every time.
		const suspects = await leakingOf(clock, fc.sample(programs, {seed: seed + done, numRuns: batchSize}));
		const [leaking] = await leakingOf(clock, suspects);
		t.is(leaking, undefined, `With seed ${seed + done}, this leaves something in memory: ${JSON.stringify(leaking)}`);
	}
});
