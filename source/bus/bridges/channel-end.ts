import {anEventName, check, isObject, quote, rule} from '../../common/arguments.js';
import {isFromAnotherCopy, twoCopiesError} from '../../common/copies.js';
import {generateId} from '../../common/ids.js';
import {logError, type Logger} from '../../common/logger.js';
import {Warnings} from '../../common/near-miss.js';
import {resolved} from '../../common/promises.js';
import {Core} from '../../core/core.js';
import {matches} from '../../core/names.js';
import {Run} from '../../core/run/run.js';
import type {EventName} from '../../core/types/events.js';
import {View} from '../../core/view.js';
import {Channel, gapKey, type Letter, type Medium, mediumKey} from '../../executor/channels/channel.js';
import {canAnnounce} from '../../executor/contract/announcement.js';
import {featuresOf} from '../features.js';
import type {Listen} from './sources.js';
import type {Target} from './targets.js';
import {Trail} from './trail.js';

/** With this many unfinished runs from channels, a bus drops further events. */
const maxUnfinished = 10_000;

/** A bus remembers between this many events and twice as many, to take one that comes by two ways only once. */
const remembered = 10_000;

/** One bus as its channels know it. */
class Correspondent {
	readonly id = generateId();
	readonly warnings: Warnings;
	#recent = new Set<string>();
	#older = new Set<string>();
	#runs: Run[] = [];
	#reviewAt = 16;

	constructor(logger: Logger) {
		this.warnings = new Warnings(logger);
	}

	/** Notes that the bus has had an event under a name, and gives whether that is new. */
	note(id: string, event: string): boolean {
		const entry = `${id} ${event}`;
		if (this.#recent.has(entry) || this.#older.has(entry)) {
			return false;
		}

		if (this.#recent.add(entry).size === remembered) {
			this.#older = this.#recent;
			this.#recent = new Set();
		}

		return true;
	}

	/** Going through the runs for each event would cost their square, so an overloaded bus does it once in a tick. */
	hasRoom(): boolean {
		if (this.#runs.length >= this.#reviewAt) {
			this.#runs = this.#runs.filter(({isOver}) => !isOver);
			this.#reviewAt = Math.min(2 * this.#runs.length + 16, maxUnfinished);
			if (this.#runs.length > maxUnfinished * 0.9) {
				this.#reviewAt = Infinity;
				void resolved.then(this.#reviewSoon.bind(this));
			}
		}

		return this.#runs.length < maxUnfinished;
	}

	track(run: Run): void {
		if (!run.isOver) {
			this.#runs.push(run);
		}
	}

	#reviewSoon(): void {
		this.#reviewAt = maxUnfinished;
	}
}

const correspondents = new WeakMap<Core, Correspondent>();

function correspondentOf(core: Core): Correspondent {
	const correspondent = correspondents.get(core) ?? new Correspondent(core.logger);
	correspondents.set(core, correspondent);
	return correspondent;
}

/** Throws for a channel of another copy of the package. */
export function isChannel(end: unknown): end is Channel {
	if (isObject(end) && (end as Partial<Channel>)[Symbol.toStringTag] === 'Channel' && isFromAnotherCopy(end)) {
		throw twoCopiesError('the channel', 'the bus');
	}

	return end instanceof Channel;
}

const aTextName = rule('a string, as a symbol cannot reach another process', value => typeof value === 'string');

/** What it cannot send is logged by its pipe. */
export function channelTarget({[mediumKey]: medium}: Channel, view: View): Target {
	const {core} = view;
	const sender = correspondentOf(core);
	return {
		place: medium.place,
		prefix: '',
		checkName: event => check('event', event, aTextName),
		refuses: () => true,
		deliver(event, data, trail, source) {
			const {id} = trail;
			if (source !== undefined && Run.of(source).options?.transaction !== undefined) {
				sender.warnings.once(
					`event ${quote(event)} goes out on ${medium.title} before its \`transaction\` has committed, and also if that rolls back. `
						+ 'Pipe an event that one of its subscribers emits instead.',
				);
			}

			sender.note(id, source?.event as string);
			medium.send({id, way: [...trail.busesElsewhere, sender.id], event: event as string, data});
		},
	};
}

/** Every process that hears such an event would queue its jobs once more. */
function warnOfJobs(view: View, event: EventName, {title}: Medium): void {
	const features = featuresOf(view);
	const hasJobs = features.workFor(event) !== undefined || !features.announcer.matching(event).isEmpty;
	if (hasJobs && canAnnounce(features.executorFor(event))) {
		correspondentOf(view.core).warnings.once(
			`event ${quote(event)} came from ${title} and has Work or subscribers, which every process that hears it queues again. `
				+ 'Take it in under another name with `as`.',
		);
	}
}

/** The pipe that leads from a channel into a bus. */
export type Inlet = {
	/** The name that an event arrives under. */
	arrivalOf(event: string): EventName;
	isWanted(data: unknown, event: string, trail: Trail): boolean;
	/** Gives the run, unless the bus has refused the name. */
	forward(data: unknown, event: string, trail: Trail): Run | undefined;
};

/** Checks the names, and gives the function that subscribes. */
export function prepareToHearChannel(
	channel: Channel,
	view: View,
	selectors: readonly unknown[],
	inlet: Inlet,
): Listen {
	const {[mediumKey]: medium} = channel;
	const {core} = view;
	const receiver = correspondentOf(core);
	const reviewed = new Set<EventName>();
	for (const selector of selectors) {
		check('event', selector, anEventName);
		check('event', selector, aTextName);
	}

	function fail(error: unknown): void {
		logError(core.logger, `taking an event from ${medium.title} failed`, error);
	}

	function take(letter: Letter): void {
		const {id, way, event} = letter;
		if (way.includes(receiver.id) || !selectors.some(selector => matches(selector as EventName, event))) {
			return;
		}

		if (!receiver.hasRoom()) {
			channel[gapKey](core.logger, `${maxUnfinished} of its events had not finished their runs`);
			return;
		}

		const {data} = letter;
		const name = inlet.arrivalOf(event);
		const trail = Trail.fromElsewhere(id, way).to(medium.place, event);
		if (!inlet.isWanted(data, event, trail) || !receiver.note(id, String(name))) {
			return;
		}

		if (medium.isShared && reviewed.size < remembered && !reviewed.has(name)) {
			reviewed.add(name);
			warnOfJobs(view, name, medium);
		}

		const run = inlet.forward(data, event, trail);
		if (run !== undefined) {
			receiver.track(run);
		}
	}

	return () =>
		medium.listen({
			fail,
			hear(letter) {
				try {
					take(letter);
				} catch (error) {
					fail(error);
				}
			},
		});
}
