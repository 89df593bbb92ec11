import {until} from './harness.js';

/** Lets a test move the clock of this process, by which its executors and workers tell what is due. Timers and Redis keep their own. */
export function movableClock(t, wake) {
	const {now} = Date;
	let offset = 0;
	Date.now = () => now() + offset;
	t.teardown(() => {
		Date.now = now;
	});

	async function pass(milliseconds) {
		offset += milliseconds;
		await wake();
	}

	return {pass, setTo: time => pass(new Date(time).getTime() - Date.now())};
}

/** Waits until a job has ended, or is delayed with nothing due. */
export const atRest = (executor, event, id) =>
	until(async () => {
		const job = await executor.job(event, id);
		return (
			job?.finishedAt !== undefined
			|| (job?.status === 'delayed' && !job.waitsFor.some(wait => wait.until?.getTime() <= Date.now()))
		);
	});

/** An executor on a site of `local`, and a clock that wakes its workers. Setting no limits does that. */
export function timed(t, site, options?) {
	const producer = site.producer(options);
	return {
		...producer,
		...movableClock(t, () => producer.executor.setLimits({})),
		rest: (event, id) => atRest(producer.executor, event, id),
	};
}
