// Turns a program into Work whose steps tell a World what they do.
import {receive, sleep} from 'chainbus';
import {events} from './programs.js';

export const hour = 3_600_000;

/** A little short of whole hours, so that the real time which a play takes never decides what is due. */
export const lengthOf = hours => hours && hours * hour - 60_000;

/** Longer than any program, so that only the call at its end makes a burst or a batch due. */
export const collectingTime = 10 * 24 * hour;

/** Each step hands on `{name, failure, trail}`: whose it is, which step is to fail, and what has run. */
const extended = (data, mark) => ({...data, trail: `${data.trail} ${mark}`});

function stepsOf(world, bus, steps) {
	const builders = {
		step: ({hold, undo, retry, retryDelay, hasFallback}, index) => ({
			name: `step ${index}`,
			retry,
			retryDelay: lengthOf(retryDelay),
			// A store's own clock counts a rate, so it is one that is never reached.
			rate: world.program.hasRate && {key: data => data.name, intervalCap: 100, interval: hour},
			async func(data, {attempt, signal}) {
				const what = `step ${index} attempt ${attempt}`;
				world.did(data.name, `begins ${what}`);
				if (hold) {
					await world.hold(data.name, what, {signal, heedsSignal: hold === 'until aborted'});
					world.did(data.name, `ends ${what}`);
				}

				if (data.failure?.step === index && attempt <= data.failure.times) {
					throw new RangeError(`${data.name} failed in ${what}`);
				}

				return extended(data, index);
			},
			error: hasFallback && {
				name: `fallback ${index}`,
				func({error, ...data}) {
					world.did(data.name, `falls back from "${error.message}"`);
					return extended(data, 'fallback');
				},
			},
			undo:
				undo
				&& (async ({name, trail}) => {
					world.did(name, `undoes step ${index}, which gave "${trail}"`);
					if (undo === 'held') {
						await world.hold(name, `undo ${index}`);
						world.did(name, `has undone step ${index}`);
					} else if (undo === 'throws') {
						throw new RangeError(`${name} failed to undo step ${index}`);
					}
				}),
		}),
		sleep: ({hours}, index) => [
			sleep(`sleep ${index}`, ({name}) => world.did(name, 'sleeps') ?? lengthOf(hours)),
			{name: `wake ${index}`, func: ({name}) => world.did(name, 'wakes')},
		],
		receive: ({name, timeout}, index) => [
			receive(name, {timeout: lengthOf(timeout)}),
			{
				name: `read ${index}`,
				func: ({input, message}) => world.did(input.name, `reads ${message}`) ?? extended(input, message),
			},
		],
		child: ({isAwaited, sharesKey}, index) => ({
			name: `child ${index}`,
			async func(data, context) {
				const parent = world.submissions.get(data.name);
				const name = `${data.name}/child ${index}`;
				const child = {name, key: sharesKey ? parent.key : undefined, failure: data.failure, trail: 'child'};
				world.did(data.name, `emits child ${index}`);
				world.add({name, event: 'child', id: name, key: child.key, parent: isAwaited ? parent : undefined});
				if (!isAwaited) {
					await bus.enqueue('child', child, {id: name});
					return undefined;
				}

				parent.awaiting = context.signal;
				try {
					return extended(data, `(${(await context.emitAsync('child', child, {id: name})).trail})`);
				} finally {
					parent.awaiting = undefined;
				}
			},
		}),
		'enqueue itself': (step, index) => ({
			name: `enqueue ${index}`,
			async func(data) {
				const submission = world.submissions.get(data.name);
				const {event, id, key} = submission;
				submission.isJoined = true;
				world.did(data.name, `enqueues itself: ${JSON.stringify(await bus.enqueue(event, {...data, key}, {id}))}`);
			},
		}),
	};

	return steps.map((step, index) => builders[step.type](step, index));
}

/** The first step's undo is the last thing that failed Work does, and the last step is that of Work that succeeds. */
function workOf(world, bus, steps, {read = data => data, onSuccess = () => {}} = {}) {
	return [
		{
			name: 'start',
			func(input) {
				const data = read(input);
				world.submissions.get(data.name).hasStarted = true;
				world.did(data.name, 'starts');
				return data;
			},
			undo({name}) {
				world.did(name, 'is undone');
				world.end(world.submissions.get(name), 'failed');
			},
		},
		...stepsOf(world, bus, steps),
		{
			name: 'finish',
			func({name, trail}) {
				world.did(name, `finishes with "${trail}"`);
				world.end(world.submissions.get(name), 'succeeded');
				onSuccess(world.submissions.get(name));
				return {trail};
			},
		},
	];
}

/** The `define` of a site. A subscriber's key follows the Work's, since Work of two keys may end in either order. */
export const defineFor = (program, world) => bus => {
	const {perKey, collects} = program;
	world.program = program;
	const subscribers = program.subscribers.map(({event, isKeyed, steps}, index) => ({
		name: `subscriber ${index}`,
		events: event === '*' ? events : [event],
		keyOf: ({key, name}) => (isKeyed ? ((perKey ? undefined : key) ?? name) : undefined),
		isKeyed,
		steps,
	}));

	function expectSubscribers(source) {
		for (const {name, keyOf} of subscribers.filter(({events}) => events.includes(source.event))) {
			const key = keyOf(source) && `${keyOf(source)} of ${name}`;
			world.add({name: `${source.name}/${name}`, event: source.event, id: `${name}/${source.id}`, key});
		}
	}

	// Work has a key for all its submissions or for none, so one without takes a key that no other has.
	const key = data => data.key ?? data.name;
	for (const event of events) {
		bus.work(event, workOf(world, bus, program[event], {onSuccess: expectSubscribers}), {key, perKey});
	}

	bus.work('child', workOf(world, bus, program.child), {key, perKey});

	if (collects) {
		const func = input => {
			const all = [input].flat().map(({data}) => data);
			world.note(`collected for ${key(all[0])}`, all.map(({name}) => name).join());
		};
		const options = collects === 'batch' ? {batch: {size: 2, wait: collectingTime}} : {debounce: collectingTime};
		bus.subscribe(events, {name: 'collector', func}, {...options, key: ({data}) => key(data)});
	}
	for (const {name, events, keyOf, isKeyed, steps} of subscribers) {
		function read(input) {
			const own = `${input.data.name}/${name}`;
			world.note(`input of ${own}`, JSON.stringify(input));
			return {name: own, failure: input.data.failure, trail: name};
		}

		bus.subscribe(events, workOf(world, bus, steps, {read}), {name, key: isKeyed && (({data}) => keyOf(data))});
	}

	if (program.recovers) {
		bus.onError(events, (error, data, event, next) => {
			world.note(`error handler for ${data.name}`, error.name);
			return next();
		});
	}
};
