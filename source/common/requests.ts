/*
On Cloudflare's workerd all code runs on behalf of a request. Its timers and its I/O end with that request, and no other
request can clear those timers. So whoever waits for somebody else has to go on in their own request, and cannot rely on
a timer that somebody else has set.
*/
import {defer, noop} from './promises.js';

export const hasRequests: boolean =
	(globalThis as {navigator?: {userAgent?: string}}).navigator?.userAgent === 'Cloudflare-Workers';

const pollInterval = 50;

/**
Gives a function that any request can call, once, to have `callback` run in the request that is running now. It relies on
workerd running a promise's callbacks in the request that made the promise. In other runtimes it gives `callback` itself.
*/
export function inThisRequest<Value = void>(callback: (value: Value) => void): (value: Value) => void {
	if (!hasRequests) {
		return callback;
	}

	const {promise, resolve} = defer<Value>();
	void promise.then(callback);
	return resolve;
}

/**
Workerd cancels a request that has no timer and no I/O, so this gives it a timer for as long as it waits.

@param look Called now and then, to see to what the timer of a request that has ended should have done.
*/
export function keepRequestAlive(isWaiting: () => boolean, look: () => void = noop): void {
	// The timer outlasts the wait by one tick, as what another request has resolved takes a turn to arrive.
	let isOver = false;
	try {
		const timer = setInterval(() => {
			if (isOver) {
				clearInterval(timer);
			} else if (isWaiting()) {
				look();
			} else {
				isOver = true;
			}
		}, pollInterval);
	} catch {
		// At module scope timers are refused, and there is no request to keep alive.
	}
}
