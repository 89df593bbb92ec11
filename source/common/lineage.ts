import {generateId} from './ids.js';
import type {Untyped} from './untyped.js';

/** The state of a bus that was given no `State`: any key, any value. */
export type UntypedState = Record<PropertyKey, Untyped>;

/** Which run this is, where it came from, and what its stages share. */
export type RunInfo<State = UntypedState> = {
	/** Unique to this run. */
	readonly id: string;
	/** The id of the run that emitted this one through its `emit` or `emitAsync`, if one did. */
	readonly parentId: string | undefined;
	/** The id of the first run in that line, which may be this one. */
	readonly rootId: string;
	/**
	Shared by all stages of the run. It starts as a shallow copy of the parent's state and of the emit option `state`.
	*/
	readonly state: State;
};

/**
A `RunInfo` whose parts are made when they are first read. It holds the ids of its ancestors, and never the ancestors.

@internal
*/
export class Lineage implements RunInfo {
	readonly parentId: string | undefined;
	/** For a child of a step: the same whenever that attempt emits it again, as it does after a crash. */
	readonly key: string | undefined;
	#ownId: string | undefined;
	readonly #inheritedRootId: string | undefined;
	#ownState: UntypedState | undefined;

	constructor(given?: Partial<RunInfo>, key?: string) {
		this.parentId = given?.parentId;
		this.key = key;
		this.#ownId = given?.id;
		this.#inheritedRootId = given?.rootId;
		this.#ownState = given?.state;
	}

	get id(): string {
		return (this.#ownId ??= generateId());
	}

	get rootId(): string {
		return this.#inheritedRootId ?? this.id;
	}

	get state(): UntypedState {
		return (this.#ownState ??= {});
	}

	set state(state: UntypedState) {
		this.#ownState = state;
	}

	/** A copy of the state as it is now, or nothing if there has never been any. */
	copyState(): UntypedState | undefined {
		return this.#ownState && {...this.#ownState};
	}

	child(state: object | undefined, key?: string): Lineage {
		return new Lineage({parentId: this.id, rootId: this.rootId, state: state && {...state}}, key);
	}
}
