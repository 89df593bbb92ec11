import {type AsyncContext, captureContext} from '../../common/async-context.js';
import {hasRequests} from '../../common/requests.js';
import {atTime} from '../../common/time.js';

type Entry = {readonly callback: () => void; readonly context: AsyncContext};

type Appointment = {readonly entries: Set<Entry>; readonly callOff: () => void};

/** Those who are due at one time share a timer. Timers of different lengths that end together fire in no set order. */
export class Timetable {
	readonly #appointments = new Map<number, Appointment>();

	/**
	Whether somebody who is due then has to wait. At a time that has just passed, that is for those who came earlier.
	*/
	isAhead(time: number): boolean {
		return time > Date.now() || this.#appointments.has(time);
	}

	/** Calls back in the caller's async context. Returns the function that calls it off. */
	add(time: number, callback: () => void): () => void {
		// A shared timer would end with the request that has set it.
		if (hasRequests) {
			return atTime(time, callback);
		}

		const appointment = this.#appointments.get(time) ?? {
			entries: new Set(),
			callOff: atTime(time, this.#call.bind(this, time)),
		};

		const entry = {callback, context: captureContext()};
		this.#appointments.set(time, appointment);
		appointment.entries.add(entry);
		return () => {
			if (appointment.entries.delete(entry) && appointment.entries.size === 0) {
				appointment.callOff();
				this.#appointments.delete(time);
			}
		};
	}

	#call(time: number): void {
		const {entries} = this.#appointments.get(time)!;
		for (const entry of entries) {
			entries.delete(entry);
			entry.context.runInAsyncScope(entry.callback);
		}

		if (this.#appointments.get(time)?.entries === entries) {
			this.#appointments.delete(time);
		}
	}
}
