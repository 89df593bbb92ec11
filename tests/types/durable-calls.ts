import {ChainEventEmitter, type Classes, sequence, type Work, type WorkExecutor} from 'chainbus';
import {QueueExecutor, startWorker} from 'chainbus/postgres';
import dayjs from 'dayjs';
import {Decimal} from 'decimal.js';
import {expectTypeOf} from 'expect-type';

type Events = {order: {item: string}; item: {sku: string}; report: void};
type Results = {item: number};
type Messages = {order: {payment: {amount: number}; approval: void}};

const classes = {
	Decimal: {class: Decimal, encode: value => value.toString(), decode: text => new Decimal(text)},
	dayjs: {class: dayjs, encode: time => time.toDate(), decode: date => dayjs(date)},
} satisfies Classes;

const executor = new QueueExecutor<Events, Messages>({connection: '', queue: 'shop', classes});
const bus = new ChainEventEmitter<Events, Results, {tenant?: string}, Messages>({executor});
void startWorker(bus, {connection: '', queue: 'shop', classes});
expectTypeOf(executor).toExtend<WorkExecutor>();

void bus.send('order', 'A', 'payment', {amount: 60}, {key: 'once'});
void bus.send('order', 'A', 'approval');
// @ts-expect-error An unknown message.
void bus.send('order', 'A', 'paymnet', {amount: 60});
// @ts-expect-error The wrong message.
void bus.send('order', 'A', 'payment', {amount: 'sixty'});
// @ts-expect-error An event without messages.
void bus.send('item', 'A', 'payment', {amount: 60});

bus.work('order', {
	name: 'ask',
	async func({item}, context) {
		expectTypeOf(await context.emitAsync('item', {sku: item})).toBeNumber();
		context.emit('report');
		// @ts-expect-error An unknown event.
		void context.emitAsync('itme', {sku: item});
		// @ts-expect-error The wrong data.
		context.emit('item', {nope: 1});
	},
});

bus.work(
	'order',
	sequence<Events['order'], Events, Results>().step('ask', async ({item}, {emitAsync}) => {
		expectTypeOf(await emitAsync('item', {sku: item})).toBeNumber();
		// @ts-expect-error An unknown event.
		await emitAsync('itme', {sku: item});
	}),
);

// Work that knows no events fits a bus that checks them.
const untyped: Work = {name: 'any', func: (input, {emit}) => emit('anything', input)};
bus.work('report', untyped);

void executor.schedule('order', {id: 'daily', cron: '0 0 * * *', data: {item: 'tea'}});
void executor.schedule('report', {id: 'daily', cron: '0 0 * * *'});
void executor.send('order', 'A', 'payment', {amount: 60});
void executor.job('order', 'A', {data: true});
// @ts-expect-error An unknown event.
void executor.schedule('ordr', {id: 'daily', cron: '0 0 * * *', data: {item: 'tea'}});
// @ts-expect-error The wrong data.
void executor.schedule('order', {id: 'daily', cron: '0 0 * * *', data: 42});
// @ts-expect-error An unknown event.
void executor.job('ordr', 'A');
// @ts-expect-error An unknown message.
void executor.send('order', 'A', 'paymnet', {amount: 60});

// What a listing gives can be handed back.
void executor.jobs({status: 'failed'}).then(({jobs}) => jobs.map(({event, id}) => executor.retry(event, id)));
void executor.schedules().then(schedules => schedules.map(({event, id}) => executor.unschedule(event, id)));

// Without `Messages`, these calls take anything.
const unchecked = new ChainEventEmitter<Events, Results>();
void unchecked.send('order', 'A', 'paymnet', {amount: 'sixty'});
unchecked.work('order', {name: 'ask', func: (order, {emit}) => void emit('itme', order)});
