import {ANY_EVENT, ChainEventEmitter, Executor} from 'chainbus';
import {CoreEmitter} from 'chainbus/core';
import {handleAll, retry} from 'cockatiel';
import Emittery from 'emittery';
import EventEmitter3 from 'eventemitter3';
import compose from 'koa-compose';
import PQueue from 'p-queue';
// Hono does not export its dispatcher.
import {compose as composeAsHono} from '../../node_modules/hono/dist/compose.js';
import {Baseline} from './baseline.js';
import * as handlers from './handlers.js';
import {orderContenders} from './orders.js';

function subscribed(emitter, method, functions) {
	for (const handler of functions) {
		emitter[method]('event', handler);
	}

	return emitter;
}

function emitting(emitter, method, functions) {
	subscribed(emitter, method, functions);
	return {mode: 'sync', operation: data => emitter.emit('event', data)};
}

function awaitingBus(functions) {
	const bus = subscribed(new ChainEventEmitter(), 'on', functions);
	return {mode: 'serial', operation: data => bus.emitAsync('event', data)};
}

function koa(functions) {
	const composed = compose(functions);
	return {mode: 'serial', operation: data => composed(data)};
}

function submitting(mode, options) {
	const executor = new Executor(options);
	const work = handlers.steps.map((func, index) => ({name: `step ${index}`, func, retry: 3}));
	return {mode, operation: data => executor.submit(work, data)};
}

/** Adds and removes each of the five functions as a listener, and calls it for the count. */
function churning(emitter, method) {
	return {
		mode: 'sync',
		operation(data) {
			for (const listener of handlers.plain) {
				emitter[method]('event', listener)();
				listener(data);
			}
		},
	};
}

const names = Array.from({length: 200}, (_, index) => `shop:event${index}`);

function inRotation(emit) {
	let index = 0;
	return {
		mode: 'serial',
		operation(data) {
			index = (index + 1) % names.length;
			return emit(names[index], data);
		},
	};
}

/** Each makes `{mode, operation}`. An operation passes its data through all five functions once. */
export const contenders = {
	...orderContenders,
	'chainbus emit': () => emitting(new ChainEventEmitter(), 'on', handlers.callingNext),
	'chainbus/core emit': () => emitting(new CoreEmitter(), 'on', handlers.callingNext),
	'chainbus/core listeners': () => emitting(new CoreEmitter(), 'listen', handlers.plain),
	'chainbus churn': () => churning(new ChainEventEmitter(), 'listen'),
	'chainbus listeners': () => emitting(new ChainEventEmitter(), 'listen', handlers.plain),
	'chainbus return next': () => awaitingBus(handlers.returningNext),
	'chainbus await next': () => awaitingBus(handlers.awaitingNext),
	'chainbus steps': () => submitting('serial'),
	'chainbus queued steps': () => submitting('overlapping', {concurrency: 16}),

	// A before hook, an async ANY_EVENT handler, a sync handler for the whole namespace, the event's own async handler and an after hook.
	'chainbus application'() {
		const bus = new ChainEventEmitter();
		const shop = bus.namespace('shop');
		bus.before(ANY_EVENT, handlers.plain[0]);
		bus.on(ANY_EVENT, handlers.awaitingNext[1]);
		shop.on(ANY_EVENT, handlers.returningNext[2]);
		bus.after(ANY_EVENT, handlers.plain[4]);
		for (const name of names) {
			shop.on(name.slice('shop:'.length), handlers.awaitingNext[3]);
		}

		return inRotation((name, data) => bus.emitAsync(name, data));
	},

	'Map and koa-compose'() {
		const [before, after] = [[handlers.plain[0]], [handlers.plain[4]]];
		const chains = new Map(
			names.map(name => [
				name,
				compose([handlers.koaAwaitingNext[1], handlers.koaReturningNext[2], handlers.koaAwaitingNext[3]]),
			]),
		);
		return inRotation(async (name, data) => {
			try {
				for (const hook of before) {
					hook(data, name);
				}

				await chains.get(name)(data);
				return data;
			} finally {
				for (const hook of after) {
					hook(data, name);
				}
			}
		});
	},

	'the baseline': () => emitting(new Baseline(), 'on', handlers.callingNext),
	emittery: () => churning(new Emittery(), 'on'),
	eventemitter3: () => emitting(new EventEmitter3(), 'on', handlers.plain),
	'koa-compose, sync': () => koa(handlers.koaReturningNext),
	'koa-compose, async': () => koa(handlers.koaAwaitingNext),

	Hono() {
		const composed = composeAsHono(handlers.koaAwaitingNext.map(handler => [[handler]]));
		const request = {routeIndex: 0};

		// The tally stands in for Hono's context, so that no context has to be made.
		return {
			mode: 'serial',
			operation(data) {
				return composed(data.req === undefined ? Object.defineProperty(data, 'req', {value: request}) : data);
			},
		};
	},

	'a bare await loop': () => ({
		mode: 'serial',
		async operation(data) {
			for (const step of handlers.steps) {
				data = await step(data);
			}

			return data;
		},
	}),

	'p-queue with cockatiel'() {
		const queue = new PQueue({concurrency: 16});
		const policy = retry(handleAll, {maxAttempts: 3});
		return {
			mode: 'overlapping',
			operation: data =>
				queue.add(async () => {
					for (const step of handlers.steps) {
						data = await policy.execute(() => step(data));
					}

					return data;
				}),
		};
	},
};
