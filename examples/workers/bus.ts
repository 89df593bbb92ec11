import {setTimeout as pause} from 'node:timers/promises';
import {ChainEventEmitter, sequence, type WorkExecutor} from 'chainbus';

export type Order = {id: string; trail: string[]};

/** Both sides build their bus here. Each step signs the order with the name of the worker that finished it. */
export function createBus({executor, onStep}: {executor?: WorkExecutor; onStep?: (order: string, step: string) => void}) {
	const work = async (order: Order, {name}: {name: string}): Promise<Order> => {
		onStep?.(order.id, name);
		await pause(150);
		return {...order, trail: [...order.trail, `${name} by ${process.env.WORKER_NAME}`]};
	};

	const bus = new ChainEventEmitter<{'order:placed': Order}, {'order:placed': Order}>({executor});
	bus.work('order:placed', sequence<Order>().step('reserve', work).step('charge', work).step('ship', work));
	return bus;
}
