import {ChainEventEmitter, sequence, type Subscription} from 'chainbus';
import {instrument} from 'chainbus/otel';
import {explore, record, type RecordedRun} from 'chainbus/testing';
import {expectTypeOf} from 'expect-type';

const bus = new ChainEventEmitter<{order: {id: string}}, {order: number}, {user: string}>();

expectTypeOf(instrument(bus, {handlers: false, nameOf: event => event.toLowerCase()})).toEqualTypeOf<Subscription>();
expectTypeOf(record(bus).runs).toEqualTypeOf<readonly RecordedRun[]>();
record(new ChainEventEmitter());

// @ts-expect-error A group is no bus.
record(bus.group('audit'));

expectTypeOf(
	explore(
		async () => ({
			bus,
			work: sequence<string>().step('length', text => text.length),
			input: 'four',
			check({status}) {
				expectTypeOf(status).toEqualTypeOf<'completed' | 'failed' | 'aborted'>();
			},
		}),
		{faults: 2},
	),
).toEqualTypeOf<Promise<{scenarios: number}>>();

// @ts-expect-error A scenario without a check would prove nothing.
void explore(() => ({work: {name: 'only', func() {}}}));
