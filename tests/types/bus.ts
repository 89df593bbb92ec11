import {EventEmitter} from 'node:events';
import {ANY_EVENT, ChainEventEmitter, type Handler, handles, type Next, type Subscription, validate} from 'chainbus';
import {EventEmitter as EventEmitter3} from 'eventemitter3';
import {expectTypeOf} from 'expect-type';
import {z} from 'zod';

type Order = {total: number};
type Receipt = {paid: true};
declare const tick: unique symbol;

interface Events {
	'order:placed': Order;
	'order:item:added': string;
	ready: void;
	[tick]: number;
}

const bus = new ChainEventEmitter<Events, {'order:placed': Receipt}>({
	retain: ['ready'],
	eventEmitter: new EventEmitter(),
});

expectTypeOf(
	bus.on(
		'order:placed',
		(data, event, next, run) => {
			expectTypeOf(data).toEqualTypeOf<Order>();
			expectTypeOf(event).toEqualTypeOf<'order:placed'>();
			expectTypeOf(next()).toEqualTypeOf<Promise<void>>();
			expectTypeOf(run.result).toEqualTypeOf<Receipt | undefined>();
		},
		{when: ({total}) => total > 0},
	),
).toEqualTypeOf<Subscription>();

bus.on(['order:placed', tick], data => expectTypeOf(data).toEqualTypeOf<Order | number>());
bus.on(ANY_EVENT, (data, event) => expectTypeOf(event).toEqualTypeOf<keyof Events>());
bus.listen('order:*', data => expectTypeOf(data).toEqualTypeOf<Order | string>());
bus.on('order:placed.audit', data => expectTypeOf(data).toEqualTypeOf<Order>());
bus.onError(tick, (error, data) => expectTypeOf(data).toBeNumber());
bus.after(
	'order:placed',
	(data, event, outcome) => outcome.status === 'completed' && expectTypeOf(outcome.result).toEqualTypeOf<Receipt>(),
);
bus.limit('order:placed', {key: order => order.total});
bus.on('order:placed', validate(z.object({total: z.number()})));

declare const reusable: Handler;
bus.on('order:placed', reusable);
bus.on(ANY_EVENT, reusable);

bus.emit('ready');
expectTypeOf(bus.emitAsync('order:placed', {total: 1}, {timeout: 5})).toEqualTypeOf<Promise<Receipt>>();
expectTypeOf(bus.emitAsync(tick, 1)).toEqualTypeOf<Promise<number>>();
expectTypeOf(bus.emitAsync('order:placed', {total: 1}, {wait: false})).toEqualTypeOf<Promise<unknown>>();
void bus.emitSettled('ready', undefined, {id: 'x'});

// @ts-expect-error An unknown event.
bus.on('order:plced', () => {});
// @ts-expect-error An unknown event.
bus.emit('nothing');
// @ts-expect-error The data is missing.
bus.emit('order:placed');
// @ts-expect-error The wrong data.
void bus.emitAsync('order:placed', {total: '1'});
// @ts-expect-error A handler of other data.
bus.on('order:placed', (data: string) => data);
// @ts-expect-error Only listeners are debounced.
bus.on('ready', () => {}, {debounce: 1});
// @ts-expect-error An unknown event.
new ChainEventEmitter<Events>({events: ['nothing']});

const orders = bus.namespace('order');
orders.on('placed', (data, event) => expectTypeOf({data, event}).toEqualTypeOf<{data: Order; event: 'order:placed'}>());
orders.on(ANY_EVENT, (data, event) => expectTypeOf(event).toEqualTypeOf<'order:placed' | 'order:item:added'>());
expectTypeOf(orders.group('g').emitAsync('placed', {total: 1})).toEqualTypeOf<Promise<Receipt>>();
expectTypeOf(orders.namespace('item').waitFor('added')).toEqualTypeOf<Promise<string>>();
// @ts-expect-error Not in this namespace.
orders.emit('ready');

expectTypeOf(bus.waitForAny(['order:placed', 'order:item:added'])).resolves.toEqualTypeOf<
	{event: 'order:placed'; data: Order} | {event: 'order:item:added'; data: string}
>();
for await (const data of bus.iterate(tick)) {
	expectTypeOf(data).toBeNumber();
}

bus.pipe(bus, 'order:placed', {as: 'big', when: ({total}) => total > 1});
bus.pipe(new EventTarget());
bus.from(new EventEmitter3(), ['a'], {as: 'ready', until: [bus, 'ready']});
bus.from(process.stdin, 'data', {until: [new AbortController().signal, 'abort']});

const attached = bus.attachTo({name: 'shop'}, ['emitAsync']);
expectTypeOf(attached.emitAsync('order:placed', {total: 1})).toEqualTypeOf<Promise<Receipt>>();
expectTypeOf(attached).not.toHaveProperty('on');
bus.attachTo({}).on('order:placed', data => expectTypeOf(data).toEqualTypeOf<Order>());

class Shop extends ChainEventEmitter<{opened: Date}> {
	@handles('opened')
	greet(date: Date, event: string, next: Next): Promise<void> {
		this.emit('opened', date);
		return next();
	}
}

bus.register(new Shop());

const untyped = new ChainEventEmitter({events: ['a', 'b'], eventEmitter: new EventEmitter3()});
untyped.on(['a', Symbol('s')], (data: Order) => data);
untyped.namespace('n').on('a', (data: Order, event) => expectTypeOf(event).toExtend<string>());
untyped.emit('anything');
expectTypeOf(await untyped.emitAsync('anything', 1)).toBeAny();
