import {aBoolean, aPositiveCount, checkOptions} from '../../common/arguments.js';
import {watch} from '../../common/cancellation.js';
import {defer, type Deferred, noop} from '../../common/promises.js';
import type {EventName} from '../../core/types/events.js';
import type {View} from '../../core/view.js';
import {QueueFullError} from '../../errors/queue-full-error.js';
import type {IterateOptions} from '../types/options.js';
import {listenFor} from './listen-for.js';

type Link = {readonly value: unknown; next: Link | undefined};

/** First in, first out, in constant time, which `Array#shift` is not for long arrays. */
class Unread {
	size = 0;
	#first: Link | undefined;
	#last: Link | undefined;

	push(value: unknown): void {
		const link: Link = {value, next: undefined};
		if (this.size === 0) {
			this.#first = link;
		} else {
			this.#last!.next = link;
		}

		this.#last = link;
		this.size++;
	}

	shift(): unknown {
		const {value, next} = this.#first!;
		this.#first = next;
		this.size--;
		if (this.size === 0) {
			this.#last = undefined;
		}

		return value;
	}
}

export function iterate(
	view: View,
	events: unknown,
	options: IterateOptions<unknown, EventName, boolean> = {},
): AsyncIterableIterator<unknown> & AsyncDisposable {
	checkOptions(options, {limit: aPositiveCount, withEvent: aBoolean});
	const {limit = 10_000, signal, withEvent = false} = options;
	const readers: Array<Deferred<IteratorResult<unknown>>> = [];
	let unread = new Unread();
	let ending: {failure?: {error: unknown}} | undefined;
	let unsubscribe: (() => void) | undefined = undefined;

	const serve = (): void => {
		while (readers.length > 0 && (unread.size > 0 || ending !== undefined)) {
			const reader = readers.shift()!;
			if (unread.size > 0) {
				reader.resolve({done: false, value: unread.shift()});
			} else if (ending!.failure) {
				reader.reject(ending!.failure.error);
				ending = {};
			} else {
				reader.resolve({done: true, value: undefined});
			}
		}
	};

	const end = (failure?: {error: unknown}): void => {
		ending ??= {failure};
		unsubscribe?.();
		serve();
	};

	const binding = listenFor(view, events, options, {
		name: 'iterate',
		onEvent(data, event) {
			if (unread.size >= limit) {
				throw new QueueFullError(`An iterator has fallen more than its \`limit\` of ${limit} events behind`, limit);
			}

			if (ending === undefined) {
				unread.push(withEvent ? {event, data} : data);
				serve();
			}
		},
		onError(error) {
			end({error});
		},
	});

	unsubscribe = binding.subscription;
	binding.onEnd(
		watch({signal}, error => {
			unread = new Unread();
			readers[0]?.promise.catch(noop);
			end({error});
		}),
	);
	binding.onEnd(end);
	if (ending !== undefined) {
		unsubscribe();
	}

	const close = async (): Promise<void> => {
		unread = new Unread();
		ending = {};
		end();
	};

	return {
		next() {
			const reader = defer<IteratorResult<unknown>>();
			readers.push(reader);
			serve();
			return reader.promise;
		},
		async return(value?: unknown) {
			await close();
			return {done: true, value};
		},
		[Symbol.asyncIterator]() {
			return this;
		},
		[Symbol.asyncDispose]: close,
	};
}
