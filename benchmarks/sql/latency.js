// Submits one job at a time to an idle worker in another process, and prints the milliseconds until its step starts.
import assert from 'node:assert/strict';
import {fork} from 'node:child_process';
import {once} from 'node:events';
import {setTimeout as pause} from 'node:timers/promises';

const options = JSON.parse(process.argv[2]);
const {startWorker, startSubmitter} = await import(options.contender);

/** This clock is the same in every process of a machine. */
const now = () => Number(process.hrtime.bigint()) / 1e6;

async function work() {
	const worker = await startWorker(options, async ({job}) => {
		process.send({job, startedAt: now()});
	});
	process.once('disconnect', () => worker.close());
	process.send('ready');
}

async function measure() {
	const child = fork(new URL(import.meta.url), [process.argv[2], 'worker']);
	child.on('exit', code => assert.equal(code, 0));
	await once(child, 'message');
	const submitter = await startSubmitter(options);
	let submitted = 0;

	async function run(milliseconds) {
		const delays = [];
		for (const end = now() + milliseconds; now() < end;) {
			const [job, message, submittedAt] = [submitted++, once(child, 'message'), now()];
			await submitter[options.manner]({job});
			const [started] = await message;
			assert.equal(started.job, job);
			delays.push(started.startedAt - submittedAt);

			// Long enough for the worker to be idle again, and uneven so as not to keep time with a poll.
			await pause(5 + ((job * 7) % 11));
		}

		return delays.sort((a, b) => a - b);
	}

	await run(options.warmUp);
	const delays = await run(options.duration);
	for (let tries = 0; (await submitter.countFinished()) !== submitted; tries++) {
		assert.ok(tries < 500, 'Expected every job to finish');
		await pause(10);
	}

	await submitter.close();
	child.disconnect();
	const [typical, slow] = [0.5, 0.95].map(share => delays[Math.floor(delays.length * share)]);
	console.log(JSON.stringify({typical, slow}));
}

await (process.argv[3] === 'worker' ? work() : measure());
