import {
	type Attributes,
	type Counter,
	diag,
	type Histogram,
	type Meter,
	type ObservableResult,
	type UpDownCounter,
} from '@opentelemetry/api';
import type {Activity, ActivityEnd} from '../bus/probing/activity.js';
import {backlogOf} from '../bus/probing/backlog.js';
import {race} from '../common/cancellation.js';
import {noop} from '../common/promises.js';
import {endAttributes, queueAttributes} from './conventions.js';

/** In seconds. The SDK's own boundaries are meant for milliseconds. */
const explicitBucketBoundaries = [
	0.001, 0.005, 0.01, 0.025, 0.05, 0.075, 0.1, 0.25, 0.5, 0.75, 1, 2.5, 5, 7.5, 10, 30, 60,
];

/** A queue that stays silent must not hold up the application's other metrics. */
const backlogTimeout = 2000;

type ByKind<Instrument> = Partial<Record<Activity['kind'], Instrument>>;

/** The metrics of one bus. */
export class Instruments {
	readonly #meter: Meter;
	readonly #durations: ByKind<Histogram>;
	readonly #counts: ByKind<Counter>;
	readonly #activeRuns: UpDownCounter;

	constructor(meter: Meter) {
		const duration = (name: string, description: string): Histogram =>
			meter.createHistogram(name, {description, unit: 's', advice: {explicitBucketBoundaries}});
		this.#meter = meter;
		this.#durations = {
			run: duration('chainbus.run.duration', 'From an emit until its after hooks are done'),
			work: duration('chainbus.work.duration', "From the submission of an event's Work until its result"),
			subscriber: duration('chainbus.subscriber.duration', 'From the submission of a subscriber until its result'),
			attempt: duration('chainbus.attempt.duration', 'One attempt at a step'),
			undo: duration('chainbus.undo.duration', 'The undo of a step'),
			send: duration('messaging.client.operation.duration', 'Duration of storing a job'),
			job: duration('messaging.process.duration', 'Duration of processing a job'),
		};
		this.#counts = {
			job: meter.createCounter('messaging.client.consumed.messages', {
				description: 'Jobs that workers have taken',
				unit: '{message}',
			}),
		};
		this.#activeRuns = meter.createUpDownCounter('chainbus.run.active', {
			description: 'Runs that have not ended',
			unit: '{run}',
		});
	}

	/** Returns the function to call at the end, if this kind is measured. */
	begin(kind: Activity['kind'], dimensions: Attributes): ((end: ActivityEnd) => void) | undefined {
		const started = performance.now();
		const duration = this.#durations[kind];
		const active = kind === 'run' ? this.#activeRuns : undefined;
		active?.add(1, dimensions);
		this.#counts[kind]?.add(1, dimensions);
		if (duration === undefined) {
			return undefined;
		}

		return end => {
			active?.add(-1, dimensions);
			duration.record((performance.now() - started) / 1000, {...dimensions, ...endAttributes(end)});
		};
	}

	/** Returns the function that stops it. The meter does not keep the bus alive. */
	observeBacklog(bus: object, label: (event: string | symbol) => string): () => void {
		const gauge = this.#meter.createObservableGauge('chainbus.backlog', {
			description: 'Runs, submissions and jobs that wait to start',
			unit: '{item}',
		});
		const reference = new WeakRef(bus);
		const observe = async (result: ObservableResult): Promise<void> => {
			const observed = reference.deref();
			if (observed === undefined) {
				gauge.removeCallback(observe);
				return;
			}

			const {limits, submissions, queues} = backlogOf(observed);
			result.observe(submissions, {'chainbus.waits_in': 'executor'});
			for (const {event, size} of limits) {
				result.observe(size, {'chainbus.waits_in': 'limit', 'chainbus.event': label(event)});
			}

			await Promise.all(
				queues.map(pending =>
					race(pending, {timeout: backlogTimeout, subject: () => 'Reading the backlog of a queue'}, noop).then(
						backlog => {
							if (backlog !== undefined) {
								result.observe(backlog.size, {'chainbus.waits_in': 'queue', ...queueAttributes(backlog)});
							}
						},
						(error: unknown) => {
							diag.warn('chainbus: the backlog of a queue could not be read', error);
						},
					),
				),
			);
		};

		gauge.addCallback(observe);
		return () => {
			gauge.removeCallback(observe);
		};
	}
}
