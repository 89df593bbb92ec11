import FakeTimers from '@sinonjs/fake-timers';
import {ChainEventEmitter} from 'chainbus';

export const day = 86_400_000;

// Taken before any test can replace it.
const {setTimeout: setRealTimeout} = globalThis;

/** Real servers and processes cannot be given a fake clock, so tests wait for a condition instead of for a time. */
export async function until(condition) {
	const deadline = process.uptime() + 30;
	while (!(await condition())) {
		if (process.uptime() > deadline) {
			throw new Error(`Gave up waiting for ${condition}`);
		}

		await new Promise(resolve => {
			setRealTimeout(resolve, 10);
		});
	}
}

export function recordingLogger() {
	const errors = [];
	const warnings = [];
	return {
		errors,
		warnings,
		logger: {error: (message, error) => errors.push({message, error}), warn: message => warnings.push(message)},
	};
}

/** A bus with a recording logger, and handlers that note their names in `calls`. */
export function setup(options = {}) {
	const {errors, warnings, logger} = recordingLogger();
	const calls = [];
	return {
		bus: new ChainEventEmitter({logger, ...options}),
		calls,
		errors,
		warnings,
		logger,
		logged: () => errors.map(({error}) => error),
		pass: name => (data, event, next) => {
			calls.push(name);
			return next();
		},
		note: name => () => {
			calls.push(name);
		},
	};
}

export function gate() {
	let open;
	let fail;
	const promise = new Promise((resolve, reject) => {
		open = resolve;
		fail = reject;
	});
	return {promise, open, fail};
}

export const never = () => new Promise(() => {});

export const throwing = error => () => {
	throw error;
};

/** A value that throws however it is looked at. */
export function revokedProxy() {
	const {proxy, revoke} = Proxy.revocable({}, {});
	revoke();
	return proxy;
}

/** Lets everything that is not waiting for a timer or for I/O run. */
export const flush = () =>
	new Promise(resolve => {
		setImmediate(resolve);
	});

/** What a promise rejects with, falsy values included. */
export const rejection = promise =>
	promise.then(
		value => {
			throw new Error(`Expected a rejection, got ${String(value)}`);
		},
		error => error,
	);

/** Shows from outside how a promise stands. */
export function watched(promise) {
	const state = {status: 'pending', value: undefined};
	promise.then(
		value => Object.assign(state, {status: 'resolved', value}),
		value => Object.assign(state, {status: 'rejected', value}),
	);
	return state;
}

/** For serial tests only, as it replaces the globals. */
export function fakeClock(t) {
	const clock = FakeTimers.install({
		toFake: ['setTimeout', 'clearTimeout', 'setInterval', 'clearInterval', 'Date', 'performance'],
	});
	t.teardown(() => clock.uninstall());
	return clock;
}

export async function isCollected(reference) {
	for (let pass = 0; pass < 3; pass++) {
		await flush();
		globalThis.gc();
	}

	return reference.deref() === undefined;
}
