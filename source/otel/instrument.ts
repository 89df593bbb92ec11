import {type MeterProvider, metrics, trace, type TracerProvider} from '@opentelemetry/api';
import type {ChainEventEmitter} from '../bus/chain-event-emitter.js';
import {attachProbe} from '../bus/probing/attach.js';
import {aBoolean, aFunction, checkOptions, hasMethods, rule} from '../common/arguments.js';
import type {Untyped} from '../common/untyped.js';
import {type Subscription, toDisposable} from '../disposables/subscription.js';
import {Instruments} from './metrics.js';
import {SpanProbe} from './spans.js';

/** Options of `instrument`. */
export type InstrumentOptions = {
	/**
	Where the spans go.

	@defaultValue The global one.
	*/
	readonly tracerProvider?: TracerProvider | undefined;
	/**
	Where the metrics go.

	@defaultValue The global one, as it is when `instrument` is called.
	*/
	readonly meterProvider?: MeterProvider | undefined;
	/**
	Whether each handler, listener and hook has a span. Without, they run in the span of their run.

	@defaultValue true
	*/
	readonly handlers?: boolean | undefined;
	/** What spans and metrics call an event. Give one if names hold ids, as `user:42` does. */
	readonly nameOf?: ((event: string) => string) | undefined;
};

const optionRules = {
	tracerProvider: rule('an OpenTelemetry TracerProvider', value => hasMethods(value, 'getTracer')),
	meterProvider: rule('an OpenTelemetry MeterProvider', value => hasMethods(value, 'getMeter')),
	handlers: aBoolean,
	nameOf: aFunction,
};

const scope = 'chainbus';

// Made out here, as the meter keeps it, and a closure of `instrument` would keep the bus.
const labelWith =
	(nameOf: (event: string) => string) =>
	(event: string | symbol): string =>
		nameOf(String(event));

/**
Turns what a bus and its workers do into OpenTelemetry spans and metrics, until the Subscription is disposed. Payloads
are never recorded.

@example
```
const bus = createBus();
instrument(bus);
await startWorker(bus, {connection, queue: 'orders'});
```
*/
export function instrument(bus: ChainEventEmitter<Untyped, Untyped>, options: InstrumentOptions = {}): Subscription {
	checkOptions(options, optionRules);
	const {
		tracerProvider = trace.getTracerProvider(),
		meterProvider = metrics.getMeterProvider(),
		handlers = true,
		nameOf = String,
	} = options;
	const label = labelWith(nameOf);
	const instruments = new Instruments(meterProvider.getMeter(scope));
	const detach = attachProbe(bus, new SpanProbe(tracerProvider.getTracer(scope), instruments, handlers, label));
	const stopObserving = instruments.observeBacklog(bus, label);
	return toDisposable(() => {
		detach();
		stopObserving();
	});
}
