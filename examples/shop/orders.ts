import {backoff, branch, forEach, NoRetryError, receive, repeat, sequence, type WorkContext} from 'chainbus';
import type {Database} from './database.js';
import {
	type Bus,
	type Events,
	type Line,
	type Order,
	type Progress,
	Refusal,
	type Results,
	type State,
} from './events.js';
import {createStock} from './stock.js';
import {paymentRate, type Vendors} from './vendors.js';

type Context = WorkContext<State, Events, Results>;
type Priced = Order & {total: number};
type OrderLine = Line & {orderId: string; total: number};

const reviewAbove = 100;
const paymentTime = Number(process.env.PAYMENT_TIMEOUT ?? 30 * 60_000);
const patiently = {retry: 5, retryDelay: backoff()};

export function addOrders(bus: Bus, database: Database, vendors: Vendors): void {
	const {query} = database;
	const stock = createStock(database);

	/** Stores how far an order has got, and tells the web servers. */
	async function report(id: string, status: string, {emit}: Context): Promise<void> {
		const [progress] = await query<Progress>(
			'update orders set status = $2 where id = $1 returning id, email, status',
			id,
			status,
		);
		emit('live:order', {...progress!});
	}

	async function record(order: Order, context: Context): Promise<Priced> {
		const products = await query<{name: string; price: number}>('select name, price from products');
		const priceOf = ({product, quantity}: Line): number =>
			quantity * (products.find(({name}) => name === product)?.price ?? 0);
		const total = order.lines.reduce((sum, line) => sum + priceOf(line), 0);
		await query(
			"insert into orders values ($1, $2, $3, '') on conflict do nothing",
			order.id,
			context.state.user!.email,
			total,
		);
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

	const reserve = sequence<OrderLine>().step('reserve', (line, {key}) => stock.reserve(key, line), {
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
			.step('record', record, {...patiently, undo: ({id}, context) => report(id, 'cancelled', context)})
			.step(branch('large?', ({total}: Priced) => total > reviewAbove, {true: review}))
			.step(
				forEach(
					'each line',
					({id, total, lines}: Priced) => lines.map(line => ({...line, orderId: id, total})),
					reserve,
				),
			)
			.step(
				'request the payment',
				async ([line], context) => {
					const {orderId: id, total} = line!;
					await vendors.requestPayment(context.key, id, total);
					await report(id, 'awaiting payment', context);
					return {id};
				},
				{...patiently, rate: paymentRate, undo: (_order, {key}) => vendors.voidPayment(key)},
			)
			.step(receive('payment', {timeout: paymentTime}))
			.step('ship', ({input: {id}}, context) => report(id, 'on its way', context).then(() => ({id})), patiently)
			.step(repeat('track', track, {until: ({isDelivered}) => isDelivered, delay: 1000}))
			.step('close', ({id}, context) => report(id, 'delivered', context).then(() => ({id})), patiently),
	);

	bus.listen('staff:review', ({id, isApproved}) => bus.send('order:placed', id, 'verdict', isApproved, {key: id}));

	bus.listen('order:cancel', async ({id}, _event, {state}) => {
		const open = await query(
			"select 1 from orders where id = $1 and email = $2 and status in ('in review', 'placed', 'awaiting payment')",
			id,
			state.user!.email,
		);
		if (open.length === 0) {
			throw new Refusal(409, 'You have no such order that can still be cancelled');
		}

		await bus.cancel('order:placed', id);
	});
}
