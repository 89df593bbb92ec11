import {setTimeout as pause} from 'node:timers/promises';
import {NoRetryError} from 'chainbus';
import type {Order, Receipt} from './order.js';

/** Adds a line to an order's account. */
export type Note = (order: string, line: string) => void;

/** Small stand-ins for a warehouse, two payment services and a mailer. The card's name decides how a payment goes. */
export function createServices(note: Note) {
	const stock = new Map([['teapot', 10]]);
	/** By idempotency key, so that a step or an undo that runs again after a crash changes nothing. */
	const reservations = new Set<string>();
	const busyOnce = new Set<string>();

	return {
		stock,
		reserve({id, item, quantity}: Order, key: string): void {
			if (reservations.has(key)) {
				return;
			}

			const left = stock.get(item) ?? 0;
			if (left < quantity) {
				throw new NoRetryError(`only ${left} left of ${item}`);
			}

			reservations.add(key);
			stock.set(item, left - quantity);
			note(id, `reserved ${quantity} × ${item}`);
		},
		release({id, item, quantity}: Order, key: string): void {
			if (reservations.delete(key)) {
				stock.set(item, stock.get(item)! + quantity);
				note(id, `released ${quantity} × ${item}`);
			}
		},
		async charge(service: 'primary' | 'backup', {id, card}: Order): Promise<Receipt> {
			await pause(5);
			const isBusy = service === 'primary' && (card === 'unlucky' || !busyOnce.has(id));
			busyOnce.add(id);
			if (isBusy || card === 'empty') {
				const problem = isBusy ? 'is busy' : 'declined the card';
				note(id, `${service} payment service ${problem}`);
				throw isBusy ? new Error(problem) : new NoRetryError(`the ${service} service ${problem}`);
			}

			note(id, `charged by the ${service} payment service`);
			return {order: id, paidWith: service};
		},
		async mail({order}: Receipt): Promise<void> {
			await pause(5);
			note(order, 'receipt sent');
		},
	};
}
