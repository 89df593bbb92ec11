import {setTimeout as pause} from 'node:timers/promises';
import {sleep} from 'chainbus';
import {createShop, sign} from '../webhook/shop.js';

const secret = "the example's secret";
const usual = {item: 'teapot', quantity: 2, total: 60, card: 'good'};

/** Most orders go through. The others are recovered, declined, stopped or malformed. */
const variations = [{}, {card: 'unlucky'}, {}, {card: 'empty'}, {}, {total: 25_000}, {}, {}, {quantity: 'two'}, {}, {}];

/** The shop of the webhook example, and its customers. */
export function createOrders() {
	const {bus, stock} = createShop(secret, () => {});
	bus.subscribe('order:placed', [sleep('let them try it', 3000), {name: 'send mail', func: () => pause(20)}], {
		name: 'ask for a review',
	});

	let count = 0;
	return {
		bus,
		/** The outcome, a failure too, is there to be seen on the page. */
		async placeNext(this: void): Promise<void> {
			stock.set('teapot', 10);
			const body = JSON.stringify({...usual, ...variations[count % variations.length], id: `A${++count}`});
			await bus.emitSettled('webhook:received', {body, signature: sign(secret, body)}, {id: `A${count}`});
		},
	};
}
