import {setTimeout as pause} from 'node:timers/promises';
import {ChainEventEmitter, receive, sequence, type WorkExecutor} from 'chainbus';

export type Order = {id: string; trail: string[]};

type Events = {'order:placed': Order; 'order:invoiced': Order};

/** How long a customer has to pay, and again after the reminder. A real shop would say days, and change nothing else. */
const timeToPay = 1500;

/** Both sides build their bus here. Each step signs the order with the name of the worker that finished it. */
export function createBus({
	executor,
	onStep,
}: {
	executor?: WorkExecutor;
	onStep?: (order: string, step: string) => void;
}) {
	const work = async (order: Order, {name}: {name: string}): Promise<Order> => {
		onStep?.(order.id, name);
		await pause(150);
		return {...order, trail: [...order.trail, `${name} by ${process.env.WORKER_NAME}`]};
	};

	const bus = new ChainEventEmitter<Events, Events>({executor});
	bus.work('order:placed', sequence<Order>().step('reserve', work).step('charge', work).step('ship', work));

	// While it waits for its payment, this order is on no worker.
	const payment = receive<{amount: number}>('payment', {timeout: timeToPay});
	bus.work('order:invoiced', [
		{name: 'reserve', func: work, undo: ({id}: Order) => console.log(`${id}: released its stock`)},
		{...payment, error: [{name: 'remind', func: ({id}: Order) => console.log(`${id}: reminded`)}, payment]},
		{
			name: 'book',
			func({input, message}: {input: Order; message: {amount: number}}) {
				console.log(`${input.id}: paid ${message.amount}`);
				return input;
			},
		},
		{name: 'ship', func: work},
	]);
	return bus;
}
