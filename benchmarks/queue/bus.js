import {ChainEventEmitter, sleep} from 'chainbus';

const increment = {name: 'increment', func: async ({count}) => ({count: count + 1})};

export const stepCounts = {one: 1, five: 5, eleven: 11};

export function createBus(options) {
	const bus = new ChainEventEmitter(options);
	for (const [event, length] of Object.entries(stepCounts)) {
		bus.work(
			event,
			Array.from({length}, () => increment),
		);
	}

	bus.work('slow', {name: 'wait', initialDelay: 50, func: increment.func});
	bus.work('nap', [increment, sleep('nap', 86_400_000)]);
	return bus;
}
