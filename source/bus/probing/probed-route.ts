import {isThenable} from '../../common/promises.js';
import {turnOf} from '../../core/options/forms.js';
import {
	afterKind,
	beforeKind,
	type Callable,
	errorKind,
	handlerKind,
	type Invoke,
	listenerKind,
	nameOf,
	passed,
} from '../../core/registry/registration.js';
import type {RunHandle} from '../../core/run/handle.js';
import {listenerSteps} from '../../core/run/listeners.js';
import type {Route} from '../../core/run/route.js';
import {Run} from '../../core/run/run.js';
import type {Turn} from '../../core/run/turn.js';
import type {Next} from '../../core/types/handlers.js';
import type {CallKind} from './activity.js';
import type {Observation} from './observation.js';
import {RunWatcher} from './run-watcher.js';

// A route whose functions tell of their calls. The core calls them as it calls any, and so needs no hook of its own.

/** A throw, a rejection, `next(error)` and a timeout all come to the turn's `fail`, and nowhere else together. */
function followTurn(turn: Turn, call: Observation, hasGoneOn: () => boolean): void {
	const {run} = turn;
	const fail = turn.fail.bind(turn);
	const probedFail: Turn['fail'] = (error, source, replaces) => {
		// An error that only passes through, from an awaited `next()`, is not this function's.
		if (!hasGoneOn() || !run.hasHandedOut(error)) {
			call.end({status: 'failed', error});
		}

		return fail(error, source, replaces);
	};

	turn.fail = probedFail;
	turn.whenEnded(wasPassedOver => {
		const hasStopped = !hasGoneOn() && run.status === 'stopped';
		call.end({status: wasPassedOver ? 'skipped' : hasStopped ? 'stopped' : 'completed'});
	});
}

const probeTurn = (callable: Callable): Invoke =>
	function (data, event, next: Next, handle: RunHandle) {
		const watcher = RunWatcher.of(Run.of(handle));
		if (watcher === undefined) {
			return callable.invoke.call(this, data, event, next, handle);
		}

		const turn = turnOf(handle);
		const call = watcher.beginCall(callable.kind.word as CallKind, nameOf(callable), event, data);
		let hasGoneOn = false;
		followTurn(turn, call, () => hasGoneOn);
		return call.within(() =>
			callable.invoke.call(
				this,
				data,
				event,
				(error?: unknown) => {
					hasGoneOn ||= error === undefined || error === null;

					// A before hook is over by the time that the library goes on for it.
					if (callable.kind === beforeKind) {
						call.end({status: turn.run.status === 'stopped' ? 'stopped' : 'completed'});
					}

					return next(error);
				},
				handle,
			),
		);
	};

/** For a function that is over when it has returned, or its promise has settled. */
function untilSettled(call: Observation, action: () => unknown): unknown {
	const returned = (result: unknown): unknown => {
		call.end(result === passed ? {status: 'skipped'} : {status: 'completed', result});
		return result;
	};

	const threw = (error: unknown): never => {
		call.end({status: 'failed', error});
		throw error;
	};

	try {
		const result = call.within(action);
		return isThenable(result) ? Promise.resolve(result).then(returned, threw) : returned(result);
	} catch (error) {
		return threw(error);
	}
}

const probeListener = (callable: Callable): Invoke =>
	function (data, event, handle: RunHandle) {
		const action = (): unknown => callable.invoke.call(this, data, event, handle);
		const watcher = RunWatcher.of(Run.of(handle));
		return watcher === undefined
			? action()
			: untilSettled(watcher.beginCall('listener', nameOf(callable), event, data), action);
	};

const probeAfterHook = (callable: Callable): Invoke =>
	function (data, event, outcome: unknown, run: Run) {
		const action = (): unknown =>
			callable.needsRun
				? callable.invoke.call(this, data, event, outcome, run)
				: callable.invoke.call(this, data, event, outcome);
		const watcher = RunWatcher.of(run);
		return watcher === undefined
			? action()
			: untilSettled(watcher.beginCall('after hook', nameOf(callable), event, data), action);
	};

const callables = new WeakMap<Callable, Callable>();

/** It inherits from the callable, so that it is removed and replaced with that. */
function probedCallable(callable: Callable, probe: (callable: Callable) => Invoke): Callable {
	let probed = callables.get(callable);
	if (probed === undefined) {
		probed = Object.create(callable, {
			invoke: {value: probe(callable)},
			needsRun: {value: true},
			succession: {get: () => callable.succession && {latest: probedCallable(callable.succession.latest, probe)}},
		}) as Callable;
		callables.set(callable, probed);
	}

	return probed;
}

function probedStep(step: Callable): Callable {
	if (step.kind === listenerKind && step.listeners !== undefined) {
		return listenerSteps(
			step.listeners.map(listener => probedCallable(listener, probeListener) as Callable & {priority: number}),
		)[0]!;
	}

	if (step.kind === afterKind) {
		return probedCallable(step, probeAfterHook);
	}

	// The others are the library's own, and tell of what they submit.
	return [beforeKind, handlerKind, errorKind].includes(step.kind) ? probedCallable(step, probeTurn) : step;
}

const routes = new WeakMap<Route, Route>();

export function probedRoute<Given extends Route>(route: Given): Given {
	let probed = routes.get(route);
	if (probed === undefined) {
		probed = {
			...route,
			steps: route.steps.map(probedStep),
			errorHandlers: route.errorHandlers.map(probedStep),
			after: route.after.map(probedStep),
		};
		routes.set(route, probed);
	}

	return probed as Given;
}
