// Turns the entries of a program into registrations on a bus.
import {parallel, receive, sleep} from 'chainbus';
import {Actor} from './actor.js';
import {events} from './programs.js';

export const retainedEvent = events[0];

/** Steps are given what the step before made of the data. */
const dataIn = input => (input.lock ? input : dataIn(input.data ?? input.input ?? input[0]));

/** @param place - `{bus, locksOf}`: where the Work runs, and under which locks. */
function workOf(world, steps, name, place) {
	const {ledger} = world;
	const act = (name, script, input, context, more) => {
		const data = dataIn(input);
		return new Actor(world, {
			name,
			bus: place.bus,
			event: data.event,
			data,
			context,
			locks: place.locksOf(data),
			...more,
		}).play(script);
	};

	// A further attempt takes up the failure of the one before, unless that one had been given up on.
	const attempts = (name, scriptFor, more) => {
		const failures = new Map();
		return (input, context) => {
			const {id} = dataIn(input);
			ledger.account(failures.get(id));
			return act(name, scriptFor(failures.has(id)), input, context, {
				...more,
				onFailure: error => failures.set(id, context.signal.aborted ? undefined : error),
			});
		};
	};

	const build = {
		sleep: ({duration}, name) => sleep(name, duration),
		receive: ({duration}) => receive('message', {timeout: duration}),
		parallel: ({branches}, name) => parallel(name, workOf(world, branches, name, place)),
		step: ({script, failsOnce, retry, retryDelay, timeout, undo, error, task}, name) => ({
			name,
			retry,
			retryDelay,
			timeout,
			func: attempts(name, hasFailed => (failsOnce ? {...script, ending: hasFailed ? 'return' : 'throw'} : script)),
			undo: undo && ((output, context) => act(`undo of ${name}`, undo, output, context, {mayOutliveBus: true})),
			error: error && {
				name: `error Work of ${name}`,
				func(input, context) {
					ledger.account(input.error);
					return act(`error Work of ${name}`, error, input, context);
				},
			},
			tasks: task && {
				name: `task of ${name}`,
				detached: task.detached,
				retry: task.retry,
				retryDelay: 10,
				func: attempts(`task of ${name}`, () => task.script, task.detached && {locks: []}),
			},
		}),
	};

	return steps.map((step, index) => build[step.type](step, `${name}.${index}`));
}

/** Returns the Subscription, or nothing if the entry's place is taken. */
export function register(world, entry, name) {
	const {type, event: selector, script, group, priority, times, guard, timeout, isKeyed} = entry;
	const {ledger} = world;
	const bus = world.buses[entry.bus];
	const lifetime = {group, signal: world.controllers[entry.signal]?.signal};
	const options = {...lifetime, id: name, priority, times, guard, timeout};
	const key = isKeyed && (input => dataIn(input).lock.key);
	const limitsOf = data => world.limitsOf(entry.bus, data.event);
	const act = (data, event, more) =>
		new Actor(world, {name, bus: entry.bus, event, data, locks: limitsOf(data), ...more}).play(script);
	const actInRun = (data, event, run, next) => {
		world.admitted.add(`${entry.bus} ${data.id}`);
		return act(data, event, {run, next});
	};

	const methods = {
		on: () => bus.on(selector, (data, event, next, run) => actInRun(data, event, run, next), options),
		listen: () => bus.listen(selector, actInRun, options),
		before: () => bus.before(selector, actInRun, options),
		onError: () =>
			bus.onError(
				selector,
				(error, data, event, next, run) => {
					ledger.account(error);
					return world.replays.has(run) ? act(data, event, {run, next, locks: []}) : actInRun(data, event, run, next);
				},
				options,
			),
		callback: () =>
			bus.on(
				selector,
				(data, event, next) => {
					ledger.note(`${name} for ${data.id} began`);
					setTimeout(() => next(entry.fails && ledger.newError(name)), entry.duration);
				},
				{...options, callback: true},
			),

		// A run that was refused, or aborted in the queue, has its after hooks without ever having had the key.
		after: () =>
			bus.after(
				selector,
				(data, event, outcome) => {
					ledger.note(`${name} saw ${ledger.describe(outcome)}`);
					return act(data, event, {
						mayOutliveBus: true,
						locks: world.admitted.has(`${entry.bus} ${data.id}`) ? limitsOf(data) : [],
					});
				},
				options,
			),
		replay() {
			let isReplay = true;
			const listener = (data, event, run) => {
				if (isReplay) {
					world.replays.add(run);
				}

				isReplay = false;
				return data && act(data, event, {locks: []});
			};

			const subscription = bus.listen(retainedEvent, listener, {...options, replay: true});
			isReplay = false;
			return subscription;
		},
		work() {
			// Enqueued Work has left its run, and the run's limit with it.
			const locksOf = data => [
				...(data.isEnqueued ? [] : limitsOf(data)),
				...(isKeyed ? [`the Work on bus ${entry.bus}`] : []),
			];
			return bus.getWork(selector)
				? undefined
				: bus.work(selector, workOf(world, entry.steps, name, {bus: entry.bus, locksOf}), {...lifetime, key});
		},
		subscribe: () =>
			bus.subscribe(
				selector,
				workOf(world, entry.steps, name, {bus: entry.bus, locksOf: () => (isKeyed ? [name] : [])}),
				{...lifetime, name, key},
			),

		// With one pipe each way, a bus gets the same data once, and the data can stand for the run.
		pipe() {
			const target = world.buses[1 - entry.bus];
			world.pipes[entry.bus]?.();
			world.pipes[entry.bus] = target.isDestroyed ? undefined : bus.pipe(target, selector, lifetime);
			return world.pipes[entry.bus];
		},
	};

	return methods[type]();
}
