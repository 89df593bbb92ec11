import {ChainEventEmitter} from 'chainbus';

export const subscriberNames = ['mail', 'crm', 'audit'];

/** Half of them by a name, and half by a pattern. */
export function subscribeToOthers(bus, count) {
	for (let index = 0; index < count; index++) {
		bus.subscribe(index % 2 === 0 ? `other${index}:done` : `other${index}:*`, {name: `other ${index}`, func() {}});
	}
}

/** `onJob` is called by every job that is counted, with the number of its event. */
export function createBus({hasWork, fanOut = 0, keys, strangers}, {executor, onJob}) {
	const bus = new ChainEventEmitter({executor});
	if (hasWork) {
		bus.work('user:signup', {name: 'create', func: ({number}) => onJob(number)}, keys ? {key: ({key}) => key} : {});
	}

	for (const name of subscriberNames.slice(0, fanOut)) {
		bus.subscribe('user:signup', {name, func: ({data}) => onJob(data.number)});
	}

	if (strangers > 0) {
		subscribeToOthers(bus, strangers);
		bus.expose('user:*');
	}

	bus.work('stuck', {name: 'hold', func: () => new Promise(() => {})}, {key: () => 'hot'});
	return bus;
}
