import {ANY_EVENT, ChainEventEmitter, type Handler, type Run, sequence, type Work, type WorkContext} from 'chainbus';
import {CoreEmitter} from 'chainbus/core';
import {expectTypeOf} from 'expect-type';

type Order = {total: number};
type User = {email: string};
type Events = {'shop:order': Order; 'shop:user': User; ready: void};
type State = {user?: User; tenant: string};

const bus = new ChainEventEmitter<Events, {'shop:order': number}, State>();

// `event` narrows the rest.
bus.on(
	ANY_EVENT,
	(data, event, next, run) =>
		run.event === 'shop:order'
		&& expectTypeOf(run.data).toEqualTypeOf<Order>()
		&& expectTypeOf(run.result).toEqualTypeOf<number | undefined>(),
);
bus.listen('shop:*', (data, event, run) => run.event !== 'shop:order' && expectTypeOf(run.data).toEqualTypeOf<User>());
bus.onError(
	['ready', 'shop:user'],
	(error, data, event, next, run) => run.event === 'shop:user' && expectTypeOf(run.data).toEqualTypeOf<User>(),
);
bus.namespace('shop').after(ANY_EVENT, (data, event, outcome) => {
	if (outcome.event === 'shop:order' && outcome.status === 'completed') {
		expectTypeOf(outcome.data).toEqualTypeOf<Order>();
		expectTypeOf(outcome.result).toBeNumber();
		expectTypeOf(outcome.run.state).toEqualTypeOf<State>();
	}
});
bus.on('shop:order', (data, event, next, run) => {
	// @ts-expect-error Data of another event.
	run.data = {email: ''};
});

// A step's input.
bus.work('shop:user', {name: 'a', func: user => expectTypeOf(user).toEqualTypeOf<User>()});
bus.namespace('shop').work('user', [
	{name: 'a', func: user => expectTypeOf(user).toEqualTypeOf<User>()},
	{name: 'b', func: later => expectTypeOf(later).toBeAny()},
]);
bus.work('shop:order', {name: 'a', func: order => order.total});
// @ts-expect-error The inferred output does not fit Results.
bus.work('shop:order', {name: 'a', func: order => String(order.total)});

// State.
bus
	.group('g')
	.before(
		'ready',
		(data, event, run) => expectTypeOf(run.state).toEqualTypeOf<State>() && expectTypeOf(run.id).toBeString(),
	);
new CoreEmitter<Events, object, State>()
	.namespace('shop')
	.listen('user', (data, event, run) => expectTypeOf(run.state).toEqualTypeOf<State>());
new ChainEventEmitter().listen(
	'a',
	(data, event, run) => expectTypeOf(run.state.anything).toBeAny() && expectTypeOf(run.id).toBeString(),
);
expectTypeOf((await bus.emitSettled('ready', undefined, {state: {tenant: 'a'}})).run.state).toEqualTypeOf<State>();
// @ts-expect-error State of the wrong type.
void bus.emitAsync('ready', undefined, {state: {tenant: 1}});
bus.work('shop:user', [
	{name: 'a', func: (user, {state}) => expectTypeOf(state).toEqualTypeOf<Readonly<State>>()},
	{name: 'b', func: () => 1, undo: (output, {state}) => expectTypeOf(state.tenant).toBeString()},
]);
bus.work('shop:user', {name: 'a', func: (user: User, context: WorkContext<State>) => context.state.tenant});
bus.work(
	'shop:user',
	sequence<User>().step('a', (user, context) => context.state.tenant + context.runId),
);
declare const step: Work<User, string, State>;
bus.work('shop:user', step);
declare const authenticate: Handler<unknown, unknown, string, State>;
bus.on(ANY_EVENT, authenticate);
bus.on(ANY_EVENT, (data, event, next, run: Run<unknown, unknown, string, State>) =>
	expectTypeOf(run.state).toEqualTypeOf<State>(),
);
export const reusable: Handler = (data, event, next, run) => run.emit('a', run.state.user) && next();
export const plain: ChainEventEmitter = bus;

// Child runs go by full names.
bus.namespace('shop').listen('user', (user, event, run) => {
	expectTypeOf(run.emitAsync('shop:order', {total: 1}, {state: {user}})).toEqualTypeOf<Promise<number>>();
	run.emit('ready');
	// @ts-expect-error Not a full name.
	run.emit('order', {total: 1});
	// @ts-expect-error The wrong data.
	run.emit('shop:order', user);
});

// A generic subclass emits its base events.
type Base = {opened: Date; closed: void; 'door.locked': string};
export class Service<All extends Base> extends ChainEventEmitter<All> {
	open(): void {
		this.emit('opened', new Date());
		this.emit('closed', undefined);
		this.on('opened', date => date.getTime());
		// @ts-expect-error The wrong data.
		this.emit('opened', 1);
	}

	lock(this: ChainEventEmitter<Base>): void {
		this.emit('door.locked', 'front');
	}
}

new Service<Base & Events>().lock();

for await (const {event, data} of bus.iterate('shop:*', {withEvent: true})) {
	if (event === 'shop:user') {
		expectTypeOf(data).toEqualTypeOf<User>();
	}
}

bus.listenerCount(['ready', 'shop:*']);
// @ts-expect-error An unknown event.
bus.listenerCount(['ready', 'nothing']);
