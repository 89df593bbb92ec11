import {echoesAbort} from './cancellation.js';
import {Failure, type Owner} from './owner.js';
import {noop} from './promises.js';

/** A promise that knows whether anybody has asked for its result. */
class OwnedPromise<Value> extends Promise<Value> {
	#isRead = false;
	#failure: Failure | undefined;

	static override get [Symbol.species](): PromiseConstructor {
		return Promise;
	}

	static of<Value>(pending: Promise<Value>, owner: Owner, describe: () => string): Promise<Value> {
		const promise = new OwnedPromise<Value>((resolve, reject) => {
			pending.then(resolve, reject);
		});

		void Promise.prototype.then.call(promise, noop, (error: unknown) => {
			// `Promise.race` and `Promise.all` ask as `await` does, and drop what comes late. Calling off a loser is no failure.
			if (!promise.#isRead || (owner.isClosed && !echoesAbort(error, owner))) {
				promise.#failure = new Failure(owner, error, `${describe()} failed, and nobody awaited it${promise.#isRead ? ' in time' : ''}`);
			}
		});

		return promise;
	}

	override then<Then = Value, Else = never>(onValue?: ((value: Value) => Then | PromiseLike<Then>) | null, onError?: ((error: unknown) => Else | PromiseLike<Else>) | null): Promise<Then | Else> {
		this.#isRead = true;
		this.#failure?.deliver();
		return super.then(onValue, onError);
	}
}

/**
The promise for something that a handler or a step starts. It is never an unhandled rejection: a failure that nobody has
awaited by the time that the owner ends is logged, and so is any that comes after that.
*/
export const ownedPromise = <Value>(pending: Promise<Value>, owner: Owner, describe: () => string): Promise<Value> => OwnedPromise.of(pending, owner, describe);
