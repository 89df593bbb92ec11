import {isPattern} from '../../bus/work/remote.js';
import {addTo} from '../../common/set-index.js';
import type {NewJob, Outsider, Outward} from '../store.js';
import {toObject} from './queue-link.js';

export const outsiderField = (queue: string, name: string): string => JSON.stringify([queue, name]);

/** A copy of the subscribers that other services have registered with a queue. Each use checks its version, in a command that is sent anyway. */
export class Outsiders {
	version = 'unknown';
	all: readonly Outsider[] = [];
	/** By the event, or by what the events of a pattern begin with. */
	readonly #exact = new Map<string, Set<Outsider>>();
	readonly #prefixed = new Map<string, Set<Outsider>>();

	/** Takes what the Lua function `outsiders` gave. */
	update(pairs: readonly string[] | null | undefined): void {
		if (!pairs) {
			return;
		}

		const {version = 'none', ...registered} = toObject(pairs);
		this.version = version;
		this.all = Object.entries(registered).map(([field, events]) => {
			const [queue, name] = JSON.parse(field) as [string, string];
			return {queue, name, events: JSON.parse(events) as string[]};
		});

		this.#exact.clear();
		this.#prefixed.clear();
		for (const outsider of this.all) {
			for (const event of outsider.events) {
				void (isPattern(event) ? addTo(this.#prefixed, event.slice(0, -1), outsider) : addTo(this.#exact, event, outsider));
			}
		}
	}

	/** The jobs that an event comes to, by their queues. */
	jobsFor(outward: Outward): Array<[queue: string, jobs: NewJob[]]> {
		const {event} = outward;
		const prefixes = Array.from(event.matchAll(/^|[:.]/g), ({0: separator, index}) => event.slice(0, index + separator.length));
		const jobs = new Map<string, Set<NewJob>>();
		for (const outsider of new Set([this.#exact.get(event), ...prefixes.map(prefix => this.#prefixed.get(prefix))].flatMap(found => [...found ?? []]))) {
			addTo(jobs, outsider.queue, outward.jobFor(outsider));
		}

		return Array.from(jobs, ([queue, queued]) => [queue, [...queued]]);
	}
}
