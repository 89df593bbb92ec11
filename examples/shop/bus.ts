import {type BusOptions, ChainEventEmitter} from 'chainbus';
import {addAccounts} from './accounts.js';
import type {Database} from './database.js';
import type {Bus, Events} from './events.js';
import {addMiddleware} from './middleware.js';
import {addOrderDesk} from './order-desk.js';
import {addOrders} from './orders.js';
import {addReactions} from './reactions.js';
import {createVendors} from './vendors.js';

/** The web servers run its handlers, and the workers its Work. Without an executor, as in the tests, one process does both. */
export function createBus(database: Database, options: BusOptions<Events> = {}): Bus {
	const bus: Bus = new ChainEventEmitter(options);
	const vendors = createVendors(database);
	addMiddleware(bus, database);
	addAccounts(bus, vendors);
	addOrders(bus, database, vendors);
	addOrderDesk(bus, database, vendors);
	addReactions(bus, database, vendors);
	return bus;
}
