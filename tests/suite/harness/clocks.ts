import FakeTimers from '@sinonjs/fake-timers';

// Both clocks go on by themselves, as real time does. `pass(ms)` and `setTo(time)` move them further.

const controlsFor = pass => ({pass, setTo: time => pass(new Date(time).getTime() - Date.now())});

/** In process all waits are timers, so moving this clock fires every timer on the way, a step's `timeout` too. */
export function clockInProcess(t) {
	const clock = FakeTimers.install({
		now: Date.now(),
		toFake: ['setTimeout', 'clearTimeout', 'setInterval', 'clearInterval', 'Date', 'performance'],
		shouldAdvanceTime: true,
		advanceTimeDelta: 5,
		shouldClearNativeTimers: true,
	});
	t.teardown(() => clock.uninstall());
	return controlsFor(milliseconds => clock.tickAsync(milliseconds));
}

/**
Moves `Date.now()`, by which the executors and workers of this process tell what is due, and then calls `wake(offset)`. Timers,
servers and other processes keep their own time.
*/
export function movableClock(t, wake) {
	const {now} = Date;
	let offset = 0;
	Date.now = () => now() + offset;
	t.teardown(() => {
		Date.now = now;
	});

	return controlsFor(async milliseconds => {
		offset += milliseconds;
		await wake(offset);
	});
}
