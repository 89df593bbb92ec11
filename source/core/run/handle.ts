import {makeAssignable} from '../../common/assignable.js';
import {awaitChild, type ChildEmitter, emitChild} from '../../common/children.js';
import type {Lineage, UntypedState} from '../../common/lineage.js';
import type {Owner} from '../../common/owner.js';
import {noop} from '../../common/promises.js';
import type {EventName} from '../types/events.js';
import type {Run, UntypedChildRuns} from '../types/run.js';

/** What a handle acts on. */
export type Control = {
	readonly owner: Owner;
	readonly lineage: Lineage;
	readonly host: ChildEmitter;
	stop(result: unknown): void;
};

/** Gives the control when a handle first needs it, which lets the fast path do without until then. */
export type ControlSource = {readonly control: Control};

/**
The `run` that users' code gets. The functions are getters so that they can be destructured, yet cost nothing unused.
*/
export class RunHandle implements Run {
	readonly event: EventName;
	data: unknown;
	result: unknown;
	readonly #source: ControlSource;

	static {
		// Programs keep things of their own on `run`, also under these names.
		makeAssignable(this.prototype, ['id', 'parentId', 'rootId', 'emit', 'emitAsync']);
	}

	constructor(source: ControlSource, event: EventName, data: unknown) {
		this.event = event;
		this.data = data;
		this.result = undefined;
		this.#source = source;
	}

	/**
	Vue leaves an object with a tag unwrapped. Behind its Proxy the private fields would be out of reach.

	@internal
	*/
	get [Symbol.toStringTag](): string {
		return 'Run';
	}

	static controlOf(handle: RunHandle): Control {
		return handle.#source.control;
	}

	get signal(): AbortSignal {
		return this.#source.control.owner.signal;
	}

	get id(): string {
		return this.#source.control.lineage.id;
	}

	get parentId(): string | undefined {
		return this.#source.control.lineage.parentId;
	}

	get rootId(): string {
		return this.#source.control.lineage.rootId;
	}

	get state(): UntypedState {
		return this.#source.control.lineage.state;
	}

	set state(state: UntypedState) {
		if (!this.#source.control.owner.aborted) {
			this.#source.control.lineage.state = state;
		}
	}

	get stop(): Run['stop'] {
		return result => {
			this.#source.control.stop(result);
		};
	}

	get emit(): UntypedChildRuns['emit'] {
		return (event, data) => {
			const {host, lineage, owner} = this.#source.control;
			return emitChild(host, lineage.child(lineage.state), owner, event, data);
		};
	}

	get emitAsync(): UntypedChildRuns['emitAsync'] {
		return (event, data, options) => {
			const {host, lineage, owner} = this.#source.control;
			return awaitChild(host, lineage.child(lineage.state), owner, event, data, options);
		};
	}
}

/** From now on assignments do nothing. Freezing would make them throw. */
export function ignoreAssignments(handle: RunHandle): void {
	for (const key of Object.keys(handle) as Array<keyof RunHandle>) {
		const value = handle[key];
		Reflect.defineProperty(handle, key, {get: () => value, set: noop});
	}
}
