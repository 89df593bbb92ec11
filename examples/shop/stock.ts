import {NoRetryError} from 'chainbus';
import type {Database} from './database.js';
import type {Line} from './events.js';

/** Both are safe to repeat with the same key. */
export const createStock = (database: Database) => ({
	reserve: (key: string, {product, quantity}: Line): Promise<void> =>
		database.transaction(async query => {
			const added = await query(
				'insert into reservations values ($1, $2, $3) on conflict do nothing returning id',
				key,
				product,
				quantity,
			);
			if (added.length === 0) {
				return;
			}

			const taken = await query(
				'update products set stock = stock - $2 where name = $1 and stock >= $2 returning name',
				product,
				quantity,
			);
			if (taken.length === 0) {
				throw new NoRetryError(`There is not enough of ${product}`);
			}
		}),

	release: (key: string): Promise<void> =>
		database.transaction(async query => {
			for (const {product, quantity} of await query<Line>('delete from reservations where id = $1 returning *', key)) {
				await query('update products set stock = stock + $2 where name = $1', product, quantity);
			}
		}),
});
