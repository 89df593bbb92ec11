import {ChainEventEmitter, Executor, parallel, sequence, type Sequence, type Work} from 'chainbus';
import {QueueExecutor, startWorker} from 'chainbus/bullmq';
import {expectTypeOf} from 'expect-type';

type Order = {total: number};
type Receipt = {paid: number};

const charge = async ({total}: Order): Promise<Receipt> => ({paid: total});
const checkout = sequence<Order>()
	.step(
		'check',
		order => {
			expectTypeOf(order).toEqualTypeOf<Order>();
		},
		{undo: output => expectTypeOf(output).toEqualTypeOf<Order>()},
	)
	.step('charge', charge, {retry: 3, undo: receipt => expectTypeOf(receipt).toEqualTypeOf<Receipt>()});

expectTypeOf(checkout).toEqualTypeOf<Sequence<Order, Receipt>>();
checkout.step('with defaults', ({paid, currency}) => expectTypeOf([paid, currency.length]).toEqualTypeOf<number[]>(), {
	value: {currency: 'EUR'},
});
// @ts-expect-error The step's input does not fit the previous output.
checkout.step('again', charge);

const quote = parallel('quote', {
	receipt: checkout,
	label: {name: 'label', func: (order: Order) => String(order.total)},
});
expectTypeOf(sequence<Order>().step(quote)).toEqualTypeOf<Sequence<Order, {receipt: Receipt; label: string}>>();
// @ts-expect-error The branches' input does not fit the previous output.
checkout.step(quote);

const executor = new Executor();
expectTypeOf(executor.submit(checkout, {total: 1})).toEqualTypeOf<Promise<Receipt>>();
expectTypeOf(executor.submit(parallel('list', [checkout, {name: 'one', func: () => true}]))).resolves.toExtend<
	[Receipt, boolean]
>();
expectTypeOf(
	executor.submit([
		{name: 'a', func: (input, {attempt}) => attempt},
		{name: 'b', func: charge},
	]),
).toEqualTypeOf<Promise<Receipt>>();
// @ts-expect-error A step needs a func.
void executor.submit({name: 'a'});

const bus = new ChainEventEmitter<{placed: Order; other: string; ready: void}, {placed: Receipt; ready: number}>({
	executor,
});
declare const plain: Work;
bus.work('placed', checkout);
bus.work('placed', plain);
bus.work('placed', [plain, plain]);
bus.work('placed', [
	{name: 'a', func() {}, error: checkout, tasks: [checkout]},
	{name: 'charge', func: charge, retryDelay: attempts => attempts * 200},
]);
bus.work('placed', {name: 'a', func: () => 1, next: {name: 'b', func: (paid: number) => ({paid})}});
bus.work('placed', {name: 'a', value: {fee: 1}, func: ({total, fee}: Order & {fee: number}) => ({paid: total + fee})});
bus.work(
	'other',
	sequence<string>().step('any result will do', () => 1),
);
bus.work(
	'ready',
	sequence().step('count', () => 1),
);
bus.work(
	'placed',
	// @ts-expect-error The result does not fit Results.
	checkout.step('count', () => 1),
);
// @ts-expect-error The result does not fit Results.
bus.work('placed', [
	{name: 'charge', func: charge},
	{name: 'count', func: () => 1},
]);
// @ts-expect-error The input does not fit Events.
bus.work('other', checkout);
// @ts-expect-error The input does not fit Events.
bus.work('other', {name: 'charge', func: charge});

const queue = new QueueExecutor({connection: {port: 6379}, queue: 'orders'});
expectTypeOf(queue.submit(checkout, {total: 1}, {event: 'placed', wait: false})).resolves.toEqualTypeOf<{id: string}>();
expectTypeOf(queue.submit(checkout, {total: 1}, {event: 'placed'})).toEqualTypeOf<Promise<Receipt>>();
bus.work('placed', checkout, {executor: queue});
await startWorker(bus, {connection: 'redis://localhost', queue: 'orders', workerOptions: {lockDuration: 1}});
