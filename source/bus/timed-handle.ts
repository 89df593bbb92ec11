import {isObject} from '../common/arguments.js';
import {createStorage} from '../common/async-context.js';
import type {UntypedState} from '../common/lineage.js';
import type {Owner} from '../common/owner.js';
import {RunHandle} from '../core/run/handle.js';
import type {Run} from '../core/run/run.js';

/*
A call that has a timeout gets the very `run` that all other stages get, as programs key maps by it. Yet it can be given
up on while the run goes on, so the handle has to know who is asking, and learns that from an AsyncLocalStorage.
Where there is none, as in a browser, the call gets a stand-in.
*/

/** Holds a bare token, so that a timer or a socket that a call opens does not keep its run in memory. */
const storage = createStorage<object | undefined>();

/** For each run, its timed calls by their tokens. */
const callsOf = new WeakMap<RunHandle, Map<object | undefined, TimedHandle>>();

/** The runs in which a call has timed out. */
const guarded = new WeakSet<RunHandle>();

const callerOf = (handle: RunHandle): TimedHandle | undefined => callsOf.get(handle)?.get(storage!.getStore());

/** Has the handle's own properties ignore what was given up on. */
function guard(handle: RunHandle): void {
	guarded.add(handle);
	for (const [key, descriptor] of Object.entries(Object.getOwnPropertyDescriptors(handle))) {
		let value: unknown = descriptor.value;
		if (descriptor.writable) {
			Reflect.defineProperty(handle, key, {
				get: () => value,
				set(given: unknown) {
					if (!callerOf(handle)?.owner.aborted) {
						value = given;
					}
				},
			});
		}
	}
}

/** The prototype of a handle that has had a timed call. */
const tellingApart: object = new Proxy(Object.create(RunHandle.prototype) as object, {
	get(target, key, handle: RunHandle): unknown {
		const caller = callerOf(handle);
		return caller === undefined ? Reflect.get(target, key, handle) : caller.read(key);
	},
	set(target, key, value, handle: RunHandle) {
		const isDone = callerOf(handle)?.owner.aborted === true || Reflect.set(target, key, value, handle);
		if (guarded.has(handle)) {
			guard(handle);
		}

		return isDone;
	},
});

const isPlain = (value: unknown): boolean => isObject(value) && Object.getPrototypeOf(value) === Object.prototype;

/**
The run as one timed call sees it. Its signal and its children are the call's own, and once `owner` is aborted it
changes nothing.
*/
export class TimedHandle {
	readonly owner: Owner;
	/** What the call is given. */
	readonly handle: RunHandle;
	readonly #run: Run;
	readonly #own: RunHandle;
	readonly #token = {};
	/** The state that it has read. */
	#state: UntypedState | undefined;
	#isCutOff = false;

	constructor(owner: Owner, run: Run, stop: Run['stop']) {
		const {handle, lineage, host} = run;
		this.owner = owner;
		this.#run = run;
		this.#own = new RunHandle({control: {owner, lineage, host, stop}}, handle.event, undefined);
		this.handle = storage === undefined ? this.#standIn() : handle;
		if (storage !== undefined) {
			if (!callsOf.has(handle)) {
				callsOf.set(handle, new Map());
				Reflect.setPrototypeOf(handle, tellingApart);
			}

			callsOf.get(handle)!.set(this.#token, this);
		}
	}

	/** Calls the library's code on behalf of no call. */
	static outside<Result>(action: () => Result): Result {
		return storage === undefined ? action() : storage.run(undefined, action);
	}

	/** Calls code as part of this call, with all that follows from it. */
	within<Result>(action: () => Result): Result {
		return storage === undefined ? action() : storage.run(this.#token, action);
	}

	read(key: PropertyKey): unknown {
		if (key !== 'state') {
			return Reflect.get(this.#own, key);
		}

		const {state} = this.#run.lineage;
		if (this.#isCutOff) {
			this.#state ??= {...state};
		} else {
			this.#state = state;
		}

		return this.#state;
	}

	/** The call has timed out. It keeps the state that it has read, and the run goes on with a copy. */
	cutOff(reason: unknown): void {
		const {handle, lineage} = this.#run;
		this.#isCutOff = true;
		if (this.#state === lineage.state && isPlain(this.#state)) {
			lineage.state = {...this.#state};
		}

		if (storage !== undefined) {
			guard(handle);
		}

		// What listens to its signal is part of it.
		this.within(() => {
			this.owner.abort(reason);
		});
	}

	#standIn(): RunHandle {
		return new Proxy(this.#run.handle, {
			get: (target, key): unknown => (Object.hasOwn(target, key) ? Reflect.get(target, key) : this.read(key)),
			set: (target, key, value) => this.owner.aborted || Reflect.set(target, key, value),
		});
	}
}
