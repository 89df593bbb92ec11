import {backoff, branch, ChainEventEmitter, forEach, receive, repeat, sequence, type Sequence, sleep} from 'chainbus';
import {expectTypeOf} from 'expect-type';

type Line = {item: string; count: number};
type Order = {total: number; kind: 'goods' | 'gift'; lines: Line[]};

const start = sequence<Order>();
const reserve = sequence<Line>().step('reserve', ({item}) => ({hold: item}));

// The input flows into functions that are written in place.
const reserved = start.step(forEach('lines', order => order.lines, reserve));
expectTypeOf(reserved).toEqualTypeOf<Sequence<Order, Array<{hold: string}>>>();

const counted = start.step(forEach('lines', order => order.lines, {name: 'count', func: line => line.count}));
expectTypeOf(counted).toEqualTypeOf<Sequence<Order, number[]>>();

const kept = start.step(forEach('lines', order => order.lines, reserve, {keepInput: true}));
expectTypeOf(kept).toEqualTypeOf<Sequence<Order, Order>>();
const several = start.step(forEach('lines', order => order.lines, reserve, {concurrency: 2}));
expectTypeOf(several).toEqualTypeOf<Sequence<Order, Array<{hold: string}>>>();

// @ts-expect-error The Work takes another item.
start.step(forEach('lines', (order: Order) => [order.total], reserve));
// @ts-expect-error The items are no list.
start.step(forEach('lines', (order: Order) => order.total, reserve));

const wrap = start.step('wrap', () => 'wrapped');
const pack = start.step('pack', () => 1);
const routed = start.step(branch('kind', order => order.kind, {gift: wrap, goods: pack}));
expectTypeOf(routed).toEqualTypeOf<Sequence<Order, string | number>>();

const reviewed = start.step(branch('large?', order => order.total > 100, {true: wrap}));
expectTypeOf(reviewed).toEqualTypeOf<Sequence<Order, string | Order>>();

// @ts-expect-error A choice has no branch.
start.step(branch('kind', (order: Order) => order.kind, {gift: wrap}));
// @ts-expect-error A branch takes another input.
start.step(branch('large?', (order: Order) => order.total > 100, {true: wrap, false: reserve}));

const poll = sequence<Order>()
	.step(sleep('a while', 1))
	.step('poll', order => order);
const polled = start.step(repeat('polls', poll, {until: order => order.total > 0, delay: backoff({base: 10})}));
expectTypeOf(polled).toEqualTypeOf<Sequence<Order, Order>>();
// @ts-expect-error `until` reads another output.
start.step(repeat('polls', poll, {until: (line: Line) => line.count}));

expectTypeOf(start.step(reserved).step('count', holds => holds.length)).toEqualTypeOf<Sequence<Order, number>>();
// @ts-expect-error The inner sequence takes another input.
start.step(reserve);

const bus = new ChainEventEmitter<{order: Order}, {order: number[]}>();
bus.work('order', counted);
bus.work(
	'order',
	forEach('lines', (order: Order) => order.lines, [receive('stock'), {name: 'count', func: () => 1}]),
);
// @ts-expect-error The result is another.
bus.work('order', reserved);

bus.subscribe(
	'order',
	{
		name: 'alert',
		func({data, failedUndos, subscriber}) {
			expectTypeOf(data).toEqualTypeOf<Order>();
			expectTypeOf(failedUndos[0]!.name).toBeString();
			expectTypeOf(subscriber).toEqualTypeOf<string | undefined>();
		},
	},
	{on: 'failure', key: ({id}) => id},
);

// So does the input of a step that is written in place in a branch or a round.
start.step(
	branch('large?', (order: Order) => order.total > 100, {
		true: {name: 'review', func: order => void expectTypeOf(order).toEqualTypeOf<Order>()},
	}),
);
start.step(
	branch('kind', order => order.kind, {
		gift: {name: 'wrap', func: order => void expectTypeOf(order).toEqualTypeOf<Order>()},
		goods: [{name: 'pack', func: order => void expectTypeOf(order).toEqualTypeOf<Order>()}, receive('packed')],
	}),
);
start.step(repeat('polls', {name: 'poll', func: order => ({...order, total: 0})}, {until: order => order.total === 0}));

const ask = start.step('ask', () => ({isDelivered: true}));
// @ts-expect-error The output of a round cannot be the input of the following one.
start.step(repeat('polls', ask, {until: parcel => parcel.isDelivered}));
// @ts-expect-error A misspelt branch.
start.step(branch('large?', (order: Order) => order.total > 100, {true: wrap, flase: pack}));
start.step(branch('by name', (order: Order): string => order.kind, {gift: wrap, other: pack}));
start.step(branch('by number', (order: Order) => order.total, {1: wrap, 2: pack}));
