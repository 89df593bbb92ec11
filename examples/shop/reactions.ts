import {ANY_EVENT, backoff} from 'chainbus';
import type {Database} from './database.js';
import type {Bus} from './events.js';
import {mailRate, type Vendors} from './vendors.js';

export const staffAddress = 'staff@example.com';

const mailing = {rate: mailRate, retry: 5, retryDelay: backoff()};

export function addReactions(bus: Bus, {query}: Database, vendors: Vendors): void {
	// However many orders one tenant has, it gets two workers' slots for its invoices.
	bus.subscribe(
		'order:placed',
		{
			name: 'invoice',
			...mailing,
			func: ({data}, {key, state}) => vendors.sendMail(key, state.user!.email, `Invoice for order ${data.id}`),
		},
		{key: ({data}) => data.tenant, perKey: 2},
	);

	bus.subscribe(
		'order:placed',
		{
			name: 'digest',
			...mailing,
			func: (orders, {key}) =>
				vendors.sendMail(key, staffAddress, `Delivered: ${orders.map(({data}) => data.id).join(', ')}`),
		},
		{batch: {size: 100, wait: 5000}},
	);

	// The message of a NoRetryError is written for the customer, and that of any other error is not.
	bus.subscribe(
		'order:placed',
		{
			name: 'apology',
			...mailing,
			func({id, error}, {key, state}) {
				const reason =
					error instanceof Error && error.name === 'NoRetryError' ? error.message : 'It could not be completed';
				return vendors.sendMail(key, state.user!.email, `Order ${id} is cancelled: ${reason}`);
			},
		},
		{on: 'failure'},
	);

	bus.listen('staff:describe', async ({product, description}) => {
		await query('update products set description = $2 where name = $1', product, description);
	});
	bus.subscribe(
		'staff:describe',
		{
			name: 're-index',
			retry: 5,
			func: ({data}) =>
				query(
					`insert into search_index select name, lower(description) from products where name = $1
					on conflict (product) do update set words = excluded.words`,
					data.product,
				),
		},
		{key: ({data}) => data.product, debounce: {wait: 1000, maxWait: 30_000}},
	);

	bus.work('report:nightly', {
		name: 'send the report',
		...mailing,
		async func(_data, {key}) {
			const [orders] = await query<{count: number}>("select count(*) as count from orders where status = 'delivered'");
			await vendors.sendMail(key, staffAddress, `${orders!.count} orders have been delivered so far`);
		},
	});

	bus.subscribe(
		ANY_EVENT,
		{
			name: 'alert',
			...mailing,
			func: ({event, id, source, error}, {key}) =>
				vendors.sendMail(key, staffAddress, `Alert: ${event} ${id} failed at "${source}": ${String(error)}`),
		},
		{on: 'failure'},
	);
}
