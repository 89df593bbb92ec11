import {flush} from '../../helpers/index.js';
import {differences} from './differences.js';
import {events, ids} from './programs.js';
import {collectingTime, defineFor, hour, lengthOf} from './work.js';
import {World} from './world.js';

/** Stands for the lines of a subject that is left out of the comparison for now. */
export const hidden = Object.freeze([]);

const allowances = Object.values(differences);

/** The library's own messages are worded for their executor, so of those errors only the kind is compared. */
const describeError = error =>
	error instanceof RangeError ? error.message : `${error.name} ${error.code ?? ''}`.trim();

const describeOutcome = ({status, result, error, source}) =>
	JSON.stringify({
		status,
		result,
		error: error && describeError(error),
		source: status === 'failed' ? source : undefined,
	});

/** Plays a program on one site, a call at a time. */
export class Player {
	world = new World();
	/** The calls that were made, in words. */
	calls = [];

	static async start(start, program) {
		const player = new Player();
		const define = defineFor(program, player.world);

		// Slots never run out, as the order in which they are given depends on the speed of each step.
		player.site = await start(define, {hasClock: true, isWorking: false, concurrency: 100});
		player.workers = [await player.site.startWorking(), await player.site.startWorking()];
		return player;
	}

	/** The calls that an operation stands for, now that it can be told what it picks. */
	callsFor(operation) {
		const {world} = this;
		const {type, pick} = operation;
		const chosen = list => list[pick % list.length];
		const live = world.all().filter(({isLive}) => isLive);
		switch (type) {
			case 'open': {
				const title = chosen([...world.gates.keys()].sort());
				return title ? [{type, title}] : [];
			}

			case 'abort': {
				const submission = chosen(live.filter(({controller}) => controller));
				return submission ? [{type, submission}] : [];
			}

			case 'cancel':
			case 'send': {
				const {event, id} = chosen([...live, ...live, {event: events[0], id: ids[0]}]);
				return [{...operation, event, id}];
			}

			case 'resubmit': {
				const {event, id} = chosen(live.filter(({id}) => ids.includes(id))) ?? {};
				const again = {type: operation.method, event, id, key: operation.key};
				return event ? [{type: 'cancel', event, id}, again] : [];
			}

			default: {
				return [operation];
			}
		}
	}

	/** A call that brings the program nearer to its end, or nothing if it is there. */
	closingCall() {
		const [title] = [...this.world.gates.keys()].sort();
		const live = this.world.all().find(({isLive}) => isLive);
		if (title || live) {
			return title ? {type: 'open', title} : {type: 'cancel', event: live.event, id: live.id};
		}

		return this.world.program.collects && !this.calls.at(-1)?.endsWith('end the wait')
			? {type: 'end the wait'}
			: undefined;
	}

	isAllowed(call) {
		const {world} = this;

		// The 30 seconds for which an id or a key waits for such code would pass in process, but not on a store's timers.
		if (call.type === 'pass an hour' && world.all().some(submission => world.lingers(submission))) {
			return false;
		}

		return !allowances.some(({forbids}) => forbids?.(call, world));
	}

	async make(call) {
		const {site, world} = this;
		if (site.isDurable) {
			for (const {bridge} of allowances) {
				await bridge?.(call, site, world);
			}
		}

		const name = `#${String(this.calls.length + 1).padStart(2, '0')}`;
		const {type, event, id} = call;
		const says = words => this.calls.push(`${name} ${words}`);

		// An answer is not awaited, since one that never comes is a difference like any other.
		const answers = (promise, describe = JSON.stringify) =>
			promise.then(
				answer => world.note(`answer to ${name}`, describe(answer)),
				error => world.note(`answer to ${name}`, `rejects with ${describeError(error)}`),
			);

		switch (type) {
			case 'emit':
			case 'enqueue': {
				const {key, delay, failure} = call;
				says(`${type} ${event} ${id} ${JSON.stringify({key, delay, failure})}`);
				const joined = world.liveAt(event, id);
				const submission = joined ?? world.add({name, event, id, key});
				submission.isJoined = joined !== undefined;
				const data = {name, key, failure, trail: name};
				const options = {id, delay: lengthOf(delay)};
				if (type === 'emit') {
					submission.controller = new AbortController();
					answers(
						site.bus.emitSettled(event, data, {...options, signal: submission.controller.signal}),
						describeOutcome,
					);
				} else {
					answers(site.bus.enqueue(event, data, options));
				}

				break;
			}

			case 'cancel': {
				says(`cancel ${event} ${id}`);
				world.end(world.liveAt(event, id), 'cancelled');
				answers(site.bus.cancel(event, id));
				break;
			}

			case 'abort': {
				says(`abort ${call.submission.name}`);
				world.end(call.submission, 'aborted');
				call.submission.controller.abort();
				break;
			}

			case 'send': {
				says(`send ${event} ${id} ${JSON.stringify({name: call.name, key: call.key})}`);
				answers(site.bus.send(event, id, call.name, name, {key: call.key}));
				break;
			}

			case 'open': {
				says(`open ${call.title}`);
				world.open(call.title);
				break;
			}

			default: {
				says(type);
				await site.pass(type === 'end the wait' ? collectingTime + hour : hour);
			}
		}
	}

	/** All that has been seen so far, by subject. */
	seen() {
		const warnings = this.site.warnings.filter(text => !allowances.some(({warning}) => warning?.test(text)));
		const isHidden = subject => allowances.some(({hides}) => hides?.(subject, this.world));
		return new Map([
			...[...this.world.subjects].map(([subject, lines]) => [subject, isHidden(subject) ? hidden : lines]),
			...countsOf(
				'warning',
				warnings.map(text => kindOf(text)),
			),
		]);
	}

	/** The same with the logged errors. A worker keeps those back for a caller to fetch, until it closes. */
	async seenAtEnd() {
		await Promise.all(this.workers.map(side => side?.worker.close()));
		return new Map([
			...this.seen(),
			...countsOf(
				'logged',
				this.site.errors.map(({error}) => describeError(error)),
			),
		]);
	}

	/** In process: lets all run that can. A retry waits for a timer even without a delay. */
	async runOut() {
		for (let before; before !== (before = JSON.stringify([...this.world.subjects]));) {
			await this.site.pass(10);
			await flush();
		}
	}

	/** On a store: names a job that is on its way somewhere, so that the following call would race with it. */
	async jobOnItsWay() {
		const {world, site} = this;
		const addresses = new Map(world.all().map(({event, id}) => [`${event} ${id}`, {event, id}]));
		const findings = await Promise.all(
			[...addresses].map(async ([address, {event, id}]) => {
				const job = await site.executor.job(event, id);
				const state = world.liveAt(event, id) ? 'unfinished' : 'over';
				return this.#rests(job, event, id) ? undefined : `${address} is ${state}, and its job is ${job?.status}`;
			}),
		);
		return findings.find(Boolean);
	}

	#rests(job, event, id) {
		const {world} = this;
		const live = world.liveAt(event, id);
		if (job === undefined || job.finishedAt !== undefined) {
			return live === undefined;
		}

		if (job.status === 'running') {
			return world.at(event, id).some(submission => world.isBlocked(submission));
		}

		const isDue = job.waitsFor?.some(({until}) => until <= Date.now());
		return live !== undefined && (!live.hasStarted || (job.status === 'delayed' && !isDue));
	}
}

/** What a warning is about, without the words in which the executors differ. */
function kindOf(warning) {
	const quoted = warning
		.match(/"[^"]*"/g)
		?.sort()
		.join(' ');
	if (warning.includes('unread message')) {
		return `unread ${quoted}`;
	}

	return warning.includes('a step enqueued the id') ? `own id ${quoted}` : warning;
}

/** Makes each distinct text a subject, as the logger hears from all submissions in any order. */
function countsOf(kind, texts) {
	return texts.map(text => [`${kind}: ${text}`, texts.filter(other => other === text).map(() => 'once')]);
}
