import {type Attributes, SpanKind} from '@opentelemetry/api';
import type {Activity, ActivityEnd} from '../bus/probing/activity.js';
import {isObject} from '../common/arguments.js';
import {readSafely} from '../common/read-safely.js';

// What spans and metrics are called, and what they say. Those of a queue follow OpenTelemetry's conventions for
// messaging.

export type SpanDescription = {
	readonly name: string;
	readonly kind: SpanKind;
	/** Those that have few values, and so suit a metric too. */
	readonly dimensions: Attributes;
	readonly details: Attributes;
};

export const queueAttributes = ({system, queue}: {system: string; queue: string}): Attributes => ({
	'messaging.system': system,
	'messaging.destination.name': queue,
});

export function describeSpan(activity: Activity, event: string): SpanDescription {
	const described = (
		name: string,
		dimensions?: Attributes,
		details?: Attributes,
		kind = SpanKind.INTERNAL,
	): SpanDescription => ({
		name,
		kind,
		dimensions: {'chainbus.event': event, ...dimensions},
		details: {'chainbus.run.id': activity.runId, ...details},
	});

	switch (activity.kind) {
		case 'run':
		case 'work': {
			return described(`${activity.kind} ${event}`);
		}

		case 'subscriber': {
			return described(`subscriber ${activity.name}`, {'chainbus.subscriber': activity.name});
		}

		case 'attempt':
		case 'undo': {
			const word = activity.kind === 'undo' ? 'undo' : (activity.waitsFor ?? 'step');
			return described(
				`${word} ${activity.name}`,
				{'chainbus.step': activity.name},
				{'chainbus.attempt': activity.attempt},
			);
		}

		case 'send':
		case 'job': {
			const operation = activity.kind === 'send' ? 'send' : 'process';
			const kind = activity.kind === 'send' ? SpanKind.PRODUCER : SpanKind.CONSUMER;
			return described(
				`${operation} ${activity.queue}`,
				{
					...queueAttributes(activity),
					'messaging.operation.name': operation,
					'messaging.operation.type': operation,
					...(activity.kind === 'job'
						&& activity.subscriber !== undefined && {'messaging.destination.subscription.name': activity.subscriber}),
				},
				activity.jobId === undefined ? {} : {'messaging.message.id': activity.jobId},
				kind,
			);
		}

		default: {
			return described(`${activity.kind} ${activity.name}`);
		}
	}
}

/**
Anything else that was thrown may well be a payload. What throws when it is read, such as a revoked Proxy, is none
either.
*/
export function isError(value: unknown): value is Error {
	return readSafely(
		() => isObject(value) && [value.name, value.message, value.stack].every(field => typeof field === 'string'),
		false,
	);
}

export function endAttributes({status, error}: ActivityEnd): Attributes {
	return {
		'chainbus.status': status,
		...((status === 'failed' || status === 'aborted') && {'error.type': isError(error) ? error.name : '_OTHER'}),
	};
}
