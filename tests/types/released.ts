// Programs that users can have written against a release. They use nothing newer, so they compile against its declarations too.
import {
	type AfterHook,
	ANY_EVENT,
	ChainEventEmitter,
	type EmitOptions,
	type ErrorHandler,
	type EventName,
	Executor,
	type Group,
	type Handler,
	type HandlerOptions,
	type IterateOptions,
	type Listener,
	type Next,
	type Outcome,
	parallel,
	type Run,
	sequence,
	type SubmitOptions,
	type Subscription,
	type Work,
	type WorkContext,
	type WorkDefinition,
	type WorkExecutor,
} from 'chainbus';
import {expectTypeOf} from 'expect-type';

type Order = {total: number};
type User = {email: string};
type Receipt = {paid: number};
type Events = {'shop:order': Order; 'shop:user': User; 'mail.sent': string; ready: void; raw: unknown};
type Results = {'shop:order': Receipt};
type Bus = ChainEventEmitter<Events, Results>;

declare const bus: Bus;
declare const untyped: ChainEventEmitter;
declare const loose: ChainEventEmitter<Anything, Anything>;
declare const indexed: ChainEventEmitter<Record<string, number>>;
declare const order: Order;
declare const text: string;
declare const name: EventName;
declare const either: 'shop:order' | 'shop:user';
declare const anything: Anything;
declare const signal: AbortSignal;
declare const next: Next;
declare function take<Type>(value: Type): void;
type Anything = ReturnType<typeof JSON.parse>;

// Explicit type arguments, unions and wide names.
bus.on<'shop:order'>('shop:order', data => data.total);
bus.on<'shop:order' | 'shop:user'>(['shop:order'], data => expectTypeOf(data).toEqualTypeOf<Order | User>());
bus.emit<'shop:order.audit'>('shop:order.audit', order);
bus.work<'shop:order', Work>('shop:order', {name: 'a', value: {fee: 1}, func: input => input.fee});
bus.iterate<'mail.sent'>('mail.sent', {} as IterateOptions<string>);
bus.emit(either, order);
bus.emit(`shop:order.${text}`, order);
bus.emit('mail.sent', text);
bus.emit(anything, anything);
bus.on(anything, (data, event, next, run) => run.stop());
bus.on('nothing:*', (data, event, next, run) => run.stop());
bus.after('nothing:*', (data, event, outcome) => outcome.status);
bus.off(['shop:*', '.audit', 'ready']);
for (const wide of [untyped, loose]) {
	wide.on(name, (data, event, next, run) => run.data.x + data.y);
	wide.after(ANY_EVENT, (data, event, outcome) => outcome.data.x);
	wide.emit(text, 1);
}

loose.on(text, (data, event, next, run) => run.data.x);
loose.namespace(text).emit(text);
indexed.on(text, (data, event, next, run) => run.data + data);
indexed.emit('a.b', 1);
untyped.on('a', (data, event) => expectTypeOf(event).toEqualTypeOf<'a'>());
expectTypeOf(bus.iterate('mail.sent', {limit: 1})).toEqualTypeOf<AsyncIterableIterator<string> & AsyncDisposable>();

// The types of methods.
export const on = (...parameters: Parameters<typeof bus.on>): Subscription => bus.on(...parameters);
export const after = (...parameters: Parameters<Bus['after']>): Subscription => bus.after(...parameters);
export const emit: Bus['emit'] = (event, ...rest) => bus.emit(event, ...rest);
export const listen: Bus['listen'] = (event, listener, options) => bus.listen(event, listener, options);
export const work = (...parameters: Parameters<typeof untyped.work>): Subscription => untyped.work(...parameters);
export const count = (event: Parameters<Bus['listenerCount']>[0]): number => bus.listenerCount(event);
export const limit: Bus['limit'] = (event, options) =>
	bus.limit(event, {...options, maxQueued: options.maxQueued ?? 10});
export interface OwnOptions extends NonNullable<Parameters<typeof untyped.on>[2]> {
	label: string;
}
on('shop:order', (data, event, next, run) => run.stop(data));
bus.emit.bind(bus)('shop:order', order);

// One bus as another.
take<ChainEventEmitter>(bus);
take<ChainEventEmitter<Anything>>(bus);
take<ChainEventEmitter<Anything, Anything>>(bus);
take<Bus>(untyped);
take<Bus>(loose);
take<ChainEventEmitter<Events>>(bus);
take<ChainEventEmitter<Pick<Events, 'shop:order'>>>(bus);
take<ChainEventEmitter<Pick<Events, 'shop:order'>, Results>>(bus);
take<Pick<ChainEventEmitter, 'on' | 'emit'>>(bus);
take<Pick<Bus, 'on' | 'emit' | 'work'>>(bus.group('g'));
take<Group>(bus.group('g'));
take<Group<Events, Results, 'shop:'>>(bus.namespace('shop'));
take<Group<Anything, Anything, string>>(bus.namespace('shop'));
take<{emit(event: 'shop:order', data: Order): boolean}>(bus);
take<{on(event: 'shop:order', handler: Handler<Order>): unknown}>(bus);

// Reusable functions.
declare function timed<Data, Result, Name>(handler: Handler<Data, Result, Name>): Handler<Data, Result, Name>;
declare function dataOf<Data>(run: Run<Data>): Data;
declare function resultOf<Data, Result, Name>(outcome: Outcome<Data, Result, Name>): Result;
declare const handler: Handler<Order, Receipt, 'shop:order'>;
bus.on('shop:order', handler, {} as HandlerOptions<Order>);
bus.on('shop:order', timed(handler));
bus.on('shop:*', anything as Handler<Order | User>);
bus.on(ANY_EVENT, anything as Handler<unknown, unknown>);
bus.listen('shop:order', anything as Listener<Order>);
bus.after('shop:*', anything as AfterHook<Order | User>);
bus.onError(ANY_EVENT, anything as ErrorHandler);
bus.on(
	'shop:*',
	timed(data => expectTypeOf(data).toEqualTypeOf<Order | User>()),
);
bus.on('shop:order', (data: Order, event: string, next: Next, run: Run<Order, Receipt>) =>
	handler(data, 'shop:order', next, {...run, event: 'shop:order'}),
);
bus.after('shop:*', (data, event, outcome: Outcome) => outcome.status);
bus.after('shop:*', (data, event, outcome) => resultOf(outcome));
bus.on('shop:*', (data, event, next, run) => {
	expectTypeOf(dataOf(run)).toEqualTypeOf<Order | User>();
	take<Run>(run);
	take<Run<Order | User, Receipt | User, typeof event>>(run);
	run.data = {...data};
	if (run.event === 'shop:order') {
		run.data = data;
		run.result = {email: text};
	}
});
take<Promise<Outcome<Order, Receipt>>>(bus.emitSettled('shop:order', order));

// Generic wrappers and subclasses.
export function logAll<Map extends object>(any: ChainEventEmitter<Map>): void {
	any.on(ANY_EVENT, (data, event, next, run) => {
		run.data = data;
		take<typeof data>(run.data);
		take<typeof event>(run.event);
		take<Run<typeof data, Anything, typeof event>>(run);
		run.stop(run.signal);
	});
	any.after(ANY_EVENT, (data, event, outcome) => outcome.status === 'failed' && outcome.error);
	any.after(ANY_EVENT, (data, event, outcome) => take<typeof data>(outcome.data));
	any.onError('a:*', anything as ErrorHandler<Anything, Anything, Anything>);
	any.off(ANY_EVENT);
}

export function watch<Map extends object>(any: ChainEventEmitter<Map>, event: Extract<keyof Map, EventName>): void {
	any.listen(event, (data, event, run) => run.stop(data));
	any.disable(event);
}

export function audit<Name extends keyof Events>(event: Name): void {
	bus.on(event, (data, full, next, run) => {
		run.data = data;
		take<typeof data>(run.data);
		take<Run>(run);
	});
	bus.after(event, (data, full, outcome) => take<Outcome>(outcome));
	take<Promise<unknown>>(bus.waitFor(event));
}

export function inside<Prefix extends string>(group: Group<Events, Results, Prefix>): void {
	group.on(ANY_EVENT, (data, event, next, run) => run.stop());
	group.off('.audit');
	group.isEnabled('a:*');
}

logAll(bus);
export class Logged extends ChainEventEmitter {
	override emit(event: EventName, data?: unknown): boolean {
		return super.emit(event, data);
	}

	override on(
		event: EventName | readonly EventName[],
		handler: Handler<Anything, Anything, Anything>,
		options?: HandlerOptions<Anything, Anything>,
	): Subscription {
		return super.on(event, handler, options);
	}

	override listenerCount(event?: EventName): number {
		return super.listenerCount(event);
	}
}

export class Counted<Map extends object> extends ChainEventEmitter<Map> {
	readonly id = this.listen(ANY_EVENT, (data, event, run) => run.signal);
}

// Objects built by hand, to test a handler or a step.
const run: Run<Order, Receipt, 'shop:order'> = {event: 'shop:order', data: order, result: undefined, signal, stop() {}};
handler(order, 'shop:order', next, run);
const outcome: Outcome<Order> = {
	event: 'a',
	data: order,
	source: undefined,
	replies: [],
	status: 'completed',
	result: 1,
	error: undefined,
};
(anything as AfterHook<Order>)(order, 'a', outcome);
const context: WorkContext = {
	attempt: 1,
	signal,
	name: 'a',
	id: 'a',
	key: 'a',
	value: 1,
	previous: 1,
	complete() {},
	submit: anything,
};
declare const step: Work<Order, Receipt>;
step.func(order, context);
parallel('both', [step]).func(order, context);
export interface TracedRun extends Run<Order> {
	trace: string;
}
export interface TracedContext extends WorkContext {
	trace: string;
}
export const executor: WorkExecutor = {
	submit: async (definition, input) => ('func' in definition ? definition.func(input, context) : undefined),
};

// Options and Work.
void bus.emitAsync('shop:order', order, {wait: false, id: 'a'});
void bus.emitAsync('shop:order', order, {} as EmitOptions);
void bus.emitSettled('shop:order', order, {} as SubmitOptions);
void new Executor().submit(step, order, {} as EmitOptions);
bus.work('shop:order', step);
bus.work('shop:order', anything);
bus.work('shop:user', anything as WorkDefinition);
bus.work('shop:user', anything as Work[]);
bus.work('shop:user', [
	[{name: 'a', value: {fee: 1}, func: input => input.fee}],
	{name: 'b', func: input => input.other},
]);
bus.work('shop:user', [{name: 'a', value: {fee: 1}, func: input => input.fee}]);
bus.work('shop:user', {name: 'a', value: {fee: 1}, func: input => input.fee});
bus.work('shop:user', [...(anything as Work[]), {name: 'b', func: input => input.other}]);
bus.work('shop:user', {
	name: 'a',
	func: () => 1,
	undo: output => output.x,
	next: {name: 'b', func: input => input.x},
	error: {name: 'c', func: input => input.error},
	tasks: [{name: 'd', func: input => input.x}],
});
bus.work('shop:user', {name: 'a', func: (input: unknown, context: WorkContext) => context.key});
bus.work('shop:user', [sequence<User>().step('a', () => 1), {name: 'b', func: input => input.x}]);
bus.work('shop:user', {...parallel('a', {b: {name: 'b', func: input => input.x}}), timeout: 1});
bus.work(
	'shop:user',
	text === '' ? {name: 'a', func: (user: User) => user} : [{name: 'a', func: (user: User) => user}],
);
bus.work('shop:user', text === '' ? {name: 'a', func: () => 1} : sequence<User>());
bus.work('shop:user', []);
bus.work('raw', {name: 'a', func: input => input.x});
untyped.work(name, {name: 'a', func: input => input.x});
