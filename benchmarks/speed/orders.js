// Contenders whose operations go on after their result, in subscribers. `settle` waits for those.
import {ChainEventEmitter, Executor, validate} from 'chainbus';
import {handleAll, retry, timeout, TimeoutStrategy} from 'cockatiel';
import Emittery from 'emittery';
import compose from 'koa-compose';
import PQueue from 'p-queue';
import {steps} from './handlers.js';

const schema = {
	'~standard': {validate: value => (typeof value.a === 'number' ? {value} : {issues: [{message: 'a is no number'}]})},
};
const isAllowed = data => data.a >= 0;
const undo = () => {};
const policy = retry(handleAll, {maxAttempts: 3});

function subscribe(bus, functions) {
	for (const [index, func] of functions.entries()) {
		bus.subscribe('order', {name: `subscriber ${index}`, retry: 3, func: ({data}) => func(data)});
	}

	return bus;
}

function gluedSubscribers(functions) {
	const [emitter, queue] = [new Emittery(), new PQueue({concurrency: 16})];
	for (const func of functions) {
		emitter.on('order', ({data}) => void queue.add(() => policy.execute(() => func(data))).catch(console.error));
	}

	return {
		announce: (data, result) => emitter.emit('order', {event: 'order', data, result}),
		settle: () => queue.onIdle(),
	};
}

export const orderContenders = {
	// Two of the five functions are the event's Work, and three its subscribers.
	'chainbus subscribers'() {
		const bus = subscribe(new ChainEventEmitter({executor: new Executor({concurrency: 16})}), steps.slice(2));
		bus.work('order', {name: 'work', func: async data => steps[1](await steps[0](data))});
		return {mode: 'overlapping', operation: data => bus.emitAsync('order', data), settle: () => bus.drain()};
	},

	'emittery, p-queue and cockatiel'() {
		const {announce, settle} = gluedSubscribers(steps.slice(2));
		const queue = new PQueue({concurrency: 16});
		return {
			mode: 'overlapping',
			settle,
			async operation(data) {
				const result = await queue.add(async () => steps[1](await steps[0](data)));
				await announce(data, result);
				return result;
			},
		};
	},

	// Three of the five functions are steps, and two are subscribers.
	'chainbus order'() {
		const bus = subscribe(new ChainEventEmitter(), steps.slice(3));
		bus.on('order', validate(schema));
		bus.on('order', (data, event, next) => (isAllowed(data) ? next() : next(new Error('denied'))), {guard: true});
		bus.limit('order', {concurrency: 16});
		bus.work(
			'order',
			steps.slice(0, 3).map((func, index) => ({name: `step ${index}`, func, retry: 3, undo})),
		);
		return {
			mode: 'overlapping',
			operation: data => bus.emitAsync('order', data, {timeout: 60_000}),
			settle: () => bus.drain(),
		};
	},

	'koa-compose, p-queue, cockatiel and emittery'() {
		const {announce, settle} = gluedSubscribers(steps.slice(3));
		const [queue, limited] = [
			new PQueue({concurrency: 16}),
			timeout(60_000, {strategy: TimeoutStrategy.Aggressive, abortOnReturn: false}),
		];
		const chain = compose([
			(context, next) => {
				const {value, issues} = schema['~standard'].validate(context.data);
				context.data = value;
				return issues ? Promise.reject(new Error('invalid')) : next();
			},
			(context, next) => (isAllowed(context.data) ? next() : Promise.reject(new Error('denied'))),
			async context => {
				const outputs = [];
				try {
					for (let index = 0; index < 3; index++) {
						outputs.push(await policy.execute(() => steps[index](outputs.at(-1) ?? context.data), context.signal));
					}
				} catch (error) {
					outputs.toReversed().forEach(undo);
					throw error;
				}

				context.result = outputs.at(-1);
			},
		]);

		return {
			mode: 'overlapping',
			settle,
			async operation(data) {
				const context = {data};
				await limited.execute(({signal}) => queue.add(() => chain(Object.assign(context, {signal})), {signal}));
				await announce(context.data, context.result);
				return context.result;
			},
		};
	},
};
