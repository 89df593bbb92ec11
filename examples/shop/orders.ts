import {setTimeout as pause} from 'node:timers/promises';
import {backoff, branch, forEach, NoRetryError, receive, repeat, sequence, type WorkContext} from 'chainbus';
import type {Database} from './database.js';
import {type Bus, type Events, type Line, type Order, type Progress, type Results, type State} from './events.js';
import {createStock} from './stock.js';
import {paymentRate, type Vendors} from './vendors.js';

type Context = WorkContext<State, Events, Results>;
type Priced = Order & {total: number};

const reviewAbove = 100;
const paymentTime = Number(process.env.PAYMENT_TIMEOUT ?? 30 * 60_000);
const patiently = {retry: 5, retryDelay: backoff()};

export function addOrders(bus: Bus, database: Database, vendors: Vendors): void {
	const {query} = database;
	const stock = createStock(database);

	/** Stores how far an order has got, and tells the web servers. A cancelled order gets no further. */
	async function report(id: string, status: string, {emit, signal}: Context): Promise<void> {
		const [progress] = await query<Progress>(
			`update orders set status = $2
			where id = $1 and (status <> 'cancelled' or $2 = 'cancelled') returning id, email, status`,
			id,
			status,
		);
		if (progress === undefined) {
			// The web server has marked the row, but its cancel is still on its way, or the server has died.
			// A step that threw before its signal had fired would make a failure of the cancel.
			await bus.cancel('order:placed', id);
			await pause(10_000, undefined, {signal});
			throw new NoRetryError('The order has been cancelled');
		}

		emit('live:order', {...progress});
	}

	async function price(order: Order, context: Context): Promise<Priced> {
		const products = await query<{name: string; price: number}>('select name, price from products');
		const priceOf = ({product, quantity}: Line): number =>
			quantity * (products.find(({name}) => name === product)?.price ?? 0);
		const total = order.lines.reduce((sum, line) => sum + priceOf(line), 0);
		await query('update orders set total = $2 where id = $1', order.id, total);
		await report(order.id, total > reviewAbove ? 'in review' : 'placed', context);
		return {...order, total};
	}

	const review = sequence<Priced>()
		.step(receive<boolean>('verdict'))
		.step('heed the verdict', ({input, message: isApproved}) => {
			if (!isApproved) {
				throw new NoRetryError('The staff have declined the order');
			}

			return input;
		});

	const reserve = sequence<Line>().step('reserve', (line, {key}) => stock.reserve(key, line), {
		...patiently,
		undo: (_line, {key}) => stock.release(key),
	});

	const track = sequence<{id: string}>().step(
		'ask the carrier',
		async ({id}) => ({id, ...(await vendors.trackParcel(id))}),
		patiently,
	);

	bus.work(
		'order:placed',
		sequence<Order, Events, Results>()
			.step('price', price, {...patiently, undo: ({id}, context) => report(id, 'cancelled', context)})
			.step(branch('large?', ({total}: Priced) => total > reviewAbove, {true: review}))
			.step(forEach('each line', ({lines}: Priced) => lines, reserve, {keepInput: true}))
			.step('request the payment', ({id, total}, {key}) => vendors.requestPayment(key, id, total), {
				...patiently,
				rate: paymentRate,
				undo: (_order, {key}) => vendors.voidPayment(key),
			})
			.step('show the bill', ({id}, context) => report(id, 'awaiting payment', context), patiently)
			.step(receive('payment', {timeout: paymentTime}))
			.step('ship', ({input: {id}}, context) => report(id, 'on its way', context).then(() => ({id})), patiently)
			.step(repeat('track', track, {until: ({isDelivered}) => isDelivered, delay: 1000}))
			.step('close', ({id}, context) => report(id, 'delivered', context), patiently),
	);
}
