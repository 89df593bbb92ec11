import {echoesAbort} from './cancellation.js';
import {Failure, type Owner} from './owner.js';
import {noop} from './promises.js';

/** A promise that knows whether anybody has asked for its result. */
class OwnedPromise<Value> extends Promise<Value> {
	isRead = false;
	#failure: Failure | undefined;

	static override get [Symbol.species](): PromiseConstructor {
		return Promise;
	}

	constructor(pending: Promise<Value>, owner: Owner, describe: () => string) {
		super((resolve, reject) => {
			pending.then(resolve, reject);
		});

		void super.then(noop, (error: unknown) => {
			// `Promise.race` and `Promise.all` ask as `await` does, and drop what comes late. Calling off a loser is no
			// failure.
			if (!this.isRead || (owner.isClosed && !echoesAbort(error, owner))) {
				this.#failure = new Failure(owner, error, `${describe()} failed, and nobody awaited it in time`);
			}
		});
	}

	override then<Then = Value, Else = never>(
		onValue?: ((value: Value) => Then | PromiseLike<Then>) | null,
		onError?: ((error: unknown) => Else | PromiseLike<Else>) | null,
	): Promise<Then | Else> {
		this.isRead = true;
		this.#failure?.deliver();
		return super.then(onValue, onError);
	}
}

/**
The promise for something that a handler or a step starts. It is never an unhandled rejection: a failure that nobody has
awaited by the time that the owner ends is logged, and so is any that comes after that.
*/
export const ownedPromise = <Value>(pending: Promise<Value>, owner: Owner, describe: () => string): Promise<Value> =>
	new OwnedPromise(pending, owner, describe);

/** Whether anybody has asked for the result of a promise that `ownedPromise` gave. */
export const wasRead = (promise: Promise<unknown>): boolean => !(promise instanceof OwnedPromise) || promise.isRead;
