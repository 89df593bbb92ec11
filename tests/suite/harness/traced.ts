import {context} from '@opentelemetry/api';
import {instrument} from 'chainbus/otel';
import {until} from '../../helpers/index.js';
import {sdk} from '../../seeing/sdk.js';

/** Buses in this process that all export to one place, except those of the variant `plain`. */
export async function traced(start, define) {
	const otel = sdk();
	const queue = await start(
		(bus, variant) => {
			define(bus);
			if (variant !== 'plain') {
				instrument(bus, otel.providers);
			}
		},
		{isWorking: false, concurrency: 1},
	);

	const named = name => otel.spans().filter(span => span.name === name);
	return {
		...otel,
		...queue,
		named,
		ended: (name, count = 1) => until(() => named(name).length >= count),
		statuses: name => named(name).map(({attributes}) => attributes['chainbus.status']),
	};
}

export const withSubscriber = heard => bus => {
	bus.work('order', {name: 'charge', func() {}});
	bus.subscribe(['order', 'note'], {name: 'mail', func: () => void heard.push(context.active())});
};
