import {quote} from '../../common/arguments.js';
import type {ScenarioOutcome} from './scenario.js';

export type FaultKind = ScenarioOutcome['faults'][number]['kind'];

/**
Names a fault by its kind, its step's path and, from the second on, which time the Work comes there: `crash@1.b0.0#2`.
That stays the same however the lanes interleave.
*/
export type FaultId = string;

export type Fault = {readonly id: FaultId; readonly kind: FaultKind; readonly step: string};

const faultId = /^(?:fail|timeout|abort|crash|crash-in-undo)@[\d.bntw]+(?:#\d+)?$/;

export const toReplay = (ids: readonly FaultId[]): string => ids.join(' ') || 'none';

export const fromReplay = (replay: string): FaultId[] => (replay === 'none' ? [] : replay.split(' '));

export const isReplay = (value: unknown): boolean =>
	typeof value === 'string' && fromReplay(value).every(id => faultId.test(id));

export function faultInWords({kind, step}: Fault): string {
	const name = quote(step);
	const crashAfter = (what: string): string =>
		`the process crashes after ${what} and before its checkpoint, and another resumes`;
	return {
		fail: `step ${name} fails for good`,
		timeout: `step ${name} gets no message in time`,
		abort: `the Work is aborted before step ${name}`,
		crash: crashAfter(`step ${name}`),
		'crash-in-undo': crashAfter(`the undo of step ${name}`),
	}[kind];
}

/** The faults that one scenario is to have, and those that it could have had besides. */
export class FaultPlan {
	readonly fired: Fault[] = [];
	/** What came up after the last planned fault. Each makes a longer scenario, so no set of faults is tried twice. */
	readonly further: FaultId[] = [];
	readonly #planned: readonly FaultId[];
	readonly #visits = new Map<string, number>();

	constructor(planned: readonly FaultId[]) {
		this.#planned = planned;
	}

	get hasFiredAll(): boolean {
		return this.fired.length === this.#planned.length;
	}

	/** The Work has come to a place where this fault could be. Gives it, if it is to be. */
	offer(kind: FaultKind, path: string, step: string): Fault | undefined {
		const place = `${kind}@${path}`;
		const visit = (this.#visits.get(place) ?? 0) + 1;
		const id = visit === 1 ? place : `${place}#${visit}`;
		this.#visits.set(place, visit);
		if (this.#planned.includes(id)) {
			this.fired.push({id, kind, step});
			return this.fired.at(-1);
		}

		if (this.hasFiredAll) {
			this.further.push(id);
		}

		return undefined;
	}
}
