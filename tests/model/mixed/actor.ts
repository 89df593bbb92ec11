import {events} from './programs.js';

/** Runs a generator as an async function would, but stays synchronous until it first waits, so that the fast path applies. */
function drive(generator, method = 'next', input = undefined) {
	const {done, value} = generator[method](input);
	return done
		? value
		: value.then(
				result => drive(generator, 'next', result),
				error => drive(generator, 'throw', error),
			);
}

const pause = (duration, signal) =>
	new Promise((resolve, reject) => {
		signal?.throwIfAborted();
		const abort = () => reject(signal.reason);
		signal?.addEventListener('abort', abort);
		setTimeout(() => {
			signal?.removeEventListener('abort', abort);
			resolve();
		}, duration);
	});

/** One call of user code: a handler, a hook, a listener, a step or an undo. It acts out a script. */
export class Actor {
	/**
	@param call - `{name, bus, event, data, locks}`, with `run` and `next`, or `context`, if the function was given them.
	*/
	constructor(world, call) {
		Object.assign(this, {
			world,
			ledger: world.ledger,
			call,
			title: `${call.name} for ${call.data.id} on bus ${call.bus}`,
		});
	}

	play(script) {
		return this.call.data.isWarmUp ? this.call.next?.() : drive(this.whole(script));
	}

	*whole(script) {
		const {
			ledger,
			title,
			call: {locks, data, bus, mayOutliveBus, onFailure},
		} = this;
		ledger.note(`${title} began`);
		ledger.expect(mayOutliveBus || !this.world.buses[bus].isDestroyed, `${title} began after destroy()`);
		const endings = [ledger.begin(title), ...locks.map(lock => ledger.hold(lock, data, title))];
		try {
			yield* this.all(script.actions);
			return yield* script.next ? this.turn(script) : this.end(script.ending);
		} catch (error) {
			ledger.note(`${title} threw ${ledger.describe(error)}`);
			onFailure?.(error);
			throw error;
		} finally {
			for (const end of endings) {
				end();
			}
		}
	}

	*turn({next: style, afterNext, ending}) {
		const {
			ledger,
			title,
			call: {next, run},
		} = this;
		if (style === 'returned') {
			return next();
		}

		if (style === 'awaited') {
			yield next();
		} else if (style === 'caught') {
			try {
				yield* this.promptNext();
			} catch (error) {
				ledger.account(error);
				return run.stop(`${title} caught it`);
			}
		} else if (style !== 'never') {
			next(style === 'error' ? ledger.newError(title) : undefined);
		}

		yield* this.all(afterNext);

		// A stop after a `next()` that was not awaited may drop a failure, as docs/reference/errors.md says.
		return yield* this.end(ending === 'stop' && ['bare', 'error'].includes(style) ? 'return' : ending);
	}

	/** Code that was given up on is told so by `next()` at once, however long the rest takes. */
	*promptNext() {
		const {
			ledger,
			title,
			call: {
				next,
				run: {signal},
			},
		} = this;
		let abortedAt = signal.aborted ? Date.now() : undefined;
		const wasAborted = signal.aborted;
		signal.addEventListener('abort', () => {
			abortedAt = Date.now();
		});

		try {
			yield next();
			ledger.expect(!wasAborted, `next() resolved for ${title}, which had been given up on`);
		} finally {
			ledger.expect((abortedAt ?? Date.now()) === Date.now(), `next() kept ${title} waiting after its abort`);
		}
	}

	*end(ending) {
		yield* [];
		if (ending === 'throw') {
			throw this.ledger.newError(this.title);
		}

		this.ledger.note(`${this.title} ended`);
		return ending === 'stop'
			? this.call.run.stop(`stop of ${this.title}`)
			: ending === 'answer'
				? `answer of ${this.title}`
				: undefined;
	}

	*all(actions) {
		for (const action of actions) {
			const pending = this[action.type](action);
			for (const promise of [pending ?? []].flat()) {
				yield promise;
			}
		}
	}

	wait({duration, heedsSignal}) {
		return pause(duration, heedsSignal && (this.call.run ?? this.call.context)?.signal);
	}

	yield() {
		return Promise.resolve();
	}

	assign() {
		if (this.call.run) {
			this.call.run.result = `result of ${this.title}`;
		}
	}

	change({change}) {
		this.world.perform(change);
	}

	submit({isAwaited, script}) {
		const {world, call} = this;
		const name = `nested Work of ${call.name}`;

		// A submission does not wait for nested Work that its step left running, so neither does its key.
		const locks = isAwaited ? call.locks : [];
		const promise = call.context?.submit(
			{
				name,
				func: (input, context) => new Actor(world, {...call, name, context, locks, onFailure: undefined}).play(script),
			},
			call.data,
		);
		return isAwaited ? promise : undefined;
	}

	child({how, skips, hasOtherKey, timeout}) {
		const {
			world,
			call: {run, context, data, bus, event: own},
		} = this;
		const event = events[events.indexOf(own) + (skips ? 2 : 1)];
		if (event === undefined || world.isSpent) {
			return undefined;
		}

		const parent = run ?? context;
		const key = hasOtherKey ? 1 - data.lock.key : data.lock.key;
		if (how === 'emit') {
			this.ledger.note(`${this.title} emitted: ${parent.emit(event, world.newData(event, key))}`);
			return undefined;
		}

		// Locks that are taken in two orders can deadlock, and only a timeout ends that.
		const mayDeadlock = hasOtherKey || world.hasTwoKindsOfLock(bus);
		const options = mayDeadlock ? {timeout: Math.min(timeout ?? 100, 100)} : timeout && {timeout};
		const promises = Array.from({length: how === 'two' ? 2 : 1}, () =>
			parent.emitAsync(event, world.newData(event, key, data), options),
		);
		return how === 'ignored' ? undefined : promises;
	}
}
