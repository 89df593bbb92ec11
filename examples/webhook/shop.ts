import {createHmac, timingSafeEqual} from 'node:crypto';
import {ANY_EVENT, backoff, ChainEventEmitter, sequence, validate} from 'chainbus';
import {type Delivery, type Order, orderSchema, type Receipt, type Refusal} from './order.js';
import {createServices, type Note} from './services.js';

type Events = {'webhook:received': Delivery; 'order:placed': Order};
type Results = {'webhook:received': Receipt | Refusal; 'order:placed': Receipt | Refusal};

export const sign = (secret: string, body: string): string => createHmac('sha256', secret).update(body).digest('hex');

export function createShop(secret: string, note: Note) {
	const bus = new ChainEventEmitter<Events, Results>();
	const services = createServices(note);

	const webhook = bus.namespace('webhook');
	webhook.group('security').on(
		ANY_EVENT,
		function checkSignature({body, signature}, event, next) {
			const [given, expected] = [Buffer.from(signature), Buffer.from(sign(secret, body))];
			return given.length === expected.length && timingSafeEqual(given, expected)
				? next()
				: {refused: 'the signature is wrong'};
		},
		{guard: true},
	);
	webhook.work('received', {
		name: 'place order',
		func: ({body}: Delivery) => bus.emitAsync('order:placed', JSON.parse(body) as Order),
	});

	const orders = bus.namespace('order');
	orders.on('placed', validate(orderSchema), {priority: 100, guard: true});
	orders.group('metrics').on('placed', async function time({id}, event, next) {
		const started = performance.now();
		try {
			await next();
		} finally {
			note(id, `took ${Math.round(performance.now() - started)} ms`);
		}
	});
	orders.group('fraud').on(
		'placed',
		function checkTotal({total}, event, next) {
			return total < 10_000 ? next() : {refused: 'the total needs a review'};
		},
		{guard: true},
	);

	const refund = (receipt: Receipt, {key}: {key: string}): void => services.refund(receipt, key);
	orders.work(
		'placed',
		sequence<Order>()
			.step('reserve stock', (order, {key}) => services.reserve(order, key), {
				undo: (order, {key}) => services.release(order, key),
			})
			.step('charge', (order, {key}) => services.charge('primary', order, key), {
				undo: refund,
				retry: 2,
				retryDelay: backoff({base: 10}),
				error: {
					name: 'charge backup',
					func: (order: Order, {key}) => services.charge('backup', order, key),
					undo: refund,
				},
				tasks: [{name: 'send receipt', func: (receipt: Receipt) => services.mail(receipt)}],
			}),
	);

	// It hears only of orders that went through, and cannot fail one.
	orders.subscribe('placed', {
		name: 'tell the warehouse',
		retry: 3,
		func({data}) {
			note(data.id, `the warehouse packs ${data.quantity} × ${data.item}`);
		},
	});

	return {bus, stock: services.stock, charges: services.charges};
}
