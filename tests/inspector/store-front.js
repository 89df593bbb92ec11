// A shop whose orders end in every way that the inspector and the command have to tell apart.
import {setTimeout as pause} from 'node:timers/promises';

/**
Gives the `define(bus, variant)` of a site, where the variant `crm` is another service. It takes the package, as the
check in Chromium uses the packed one.
*/
export function storeFront({receive, sleep}, bank = {isDown: true}) {
	function chargeCard(order, {attempt}) {
		if (order.card === 'empty') {
			throw new RangeError('the card was declined');
		}

		if ((order.card === 'down' && bank.isDown) || (order.card === 'flaky' && attempt === 1)) {
			throw new Error('the bank does not answer');
		}

		return order;
	}

	function releaseStock(order) {
		if (order.isStuck) {
			throw new Error('the warehouse is closed');
		}
	}

	async function writeInvoice(order, {emitAsync}) {
		await emitAsync('invoice:write', order.total, {id: `I-${order.id}`});
		return order;
	}

	return (bus, variant) => {
		if (variant === 'crm') {
			bus.subscribe('order:*', {name: 'update contact', func() {}});
			return;
		}

		bus.work('order:placed', [
			{name: 'reserve stock', func: order => order, undo: releaseStock},
			{name: 'write invoice', func: writeInvoice, undo() {}},
			{name: 'charge card', func: chargeCard, retry: 2},
			receive('packed'),
			sleep('let the courier come', 5),
			{name: 'ship', func: ({input}) => `shipped ${input.id}`},
		]);
		bus.work('invoice:write', {name: 'render', func: total => pause(2, {total})});
		bus.work('report:send', {name: 'send', func() {}});
		bus.subscribe('order:placed', {name: 'send receipt', func() {}});
		bus.subscribe('order:placed', {name: 'alert support', func() {}}, {on: 'failure'});
		bus.expose('order:placed');
	};
}

export const place = (bus, id, more = {}) =>
	bus.enqueue('order:placed', {id, item: 'teapot', total: 60, card: 'good', ...more}, {id});
