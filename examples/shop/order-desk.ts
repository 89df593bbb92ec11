// What customers, the staff and the payment provider can do to an order. Its row decides which of two racing requests counts.
import {backoff} from 'chainbus';
import type {Database} from './database.js';
import {type Bus, type Order, Refusal, type State} from './events.js';
import {paymentRate, type Vendors} from './vendors.js';

/** The row and the job are committed together. The browser makes the id, so a double click places one order. */
export const placeOrder = (bus: Bus, database: Database, order: Order, state: State): Promise<void> =>
	database.transaction(async (query, transaction) => {
		await bus.enqueue('order:placed', order, {id: order.id, state, transaction});
		const added = await query(
			"insert into orders values ($1, $2, 0, 'placed', null) on conflict do nothing returning id",
			order.id,
			state.user!.email,
		);
		if (added.length === 0) {
			throw new Refusal(409, 'That order has been placed already');
		}
	});

/** An order takes one payment, however often the provider reports that. Any other payment is refunded. */
export async function takePayment(bus: Bus, {query}: Database, id: string, reference: string): Promise<void> {
	const taken = await query(
		`update orders set payment = $2
		where id = $1 and (payment = $2 or (payment is null and status <> 'cancelled')) returning id`,
		id,
		reference,
	);
	if (taken.length > 0) {
		// If the order has failed meanwhile, its undo refunds the payment.
		await bus.send('order:placed', id, 'payment', {reference}, {key: reference});
	} else {
		await bus.enqueue('payment:stray', {reference}, {id: reference});
	}
}

export function addOrderDesk(bus: Bus, {query}: Database, vendors: Vendors): void {
	bus.work('payment:stray', {
		name: 'refund',
		rate: paymentRate,
		retry: 5,
		retryDelay: backoff(),
		func: ({reference}) => vendors.refund(reference),
	});

	bus.listen('staff:review', async ({id, isApproved}) => {
		const inReview = await query("select 1 from orders where id = $1 and status = 'in review'", id);
		if (inReview.length === 0 || !(await bus.send('order:placed', id, 'verdict', isApproved, {key: id}))) {
			throw new Refusal(409, 'No such order is in review');
		}
	});

	bus.listen('order:cancel', async ({id}, _event, {state}) => {
		const cancelled = await query(
			`update orders set status = 'cancelled'
			where id = $1 and email = $2 and status not in ('on its way', 'delivered') returning id`,
			id,
			state.user!.email,
		);
		if (cancelled.length === 0) {
			throw new Refusal(409, 'You have no such order that can still be cancelled');
		}

		await bus.cancel('order:placed', id);
	});
}
