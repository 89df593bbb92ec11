import {argumentError, check, hasMethods} from '../../common/arguments.js';
import {RunHandle} from '../../core/run/handle.js';
import type {EventName} from '../../core/types/events.js';
import type {Run} from '../../core/run/run.js';
import {findView, type View} from '../../core/view.js';
import {aDomName} from './sources.js';
import {cross, emitArrival, type Trail} from './trail.js';

/** A bus, emitter, EventTarget or channel to send events to. */
export type Target = {
	readonly place: object;
	/** What it puts before a name. */
	readonly prefix: string;
	/** Throws for a name that it can never take. */
	checkName(event: EventName): void;
	/** Whether what it throws for this name now is its refusal, and no listener's failure. */
	refuses?(event: EventName): boolean;
	/** A bus gives the run that it has started. `source` is the run that the event comes from, if that is on a bus. */
	deliver(event: EventName, data: unknown, trail: Trail, source: RunHandle | undefined): Run | void;
};

type ForeignEmitter = {emit(event: EventName, data: unknown): unknown; listenerCount?(event: EventName): number};

function busTarget({core, prefix}: View): Target {
	return {
		place: core,
		prefix,
		checkName: event => core.extension?.checkName(event),
		deliver: (event, data, trail) => emitArrival(core, event, data, trail),
	};
}

function emitterTarget(emitter: ForeignEmitter): Target {
	return {
		place: emitter,
		prefix: '',
		checkName: () => undefined,
		// Node's emitter throws the data of an `error` event that has no listener.
		refuses: event => event === 'error' && emitter.listenerCount?.(event) === 0,
		deliver(event, data, trail) {
			cross(emitter, event, data, trail, () => emitter.emit(event, data));
		},
	};
}

function eventTarget(target: EventTarget): Target {
	return {
		place: target,
		prefix: '',
		checkName(event) {
			check('event', event, aDomName);
		},
		deliver(event, detail, trail) {
			const payload = new CustomEvent(event as string, {detail});
			cross(target, event, payload, trail, () => target.dispatchEvent(payload));
		},
	};
}

export function targetFor(target: unknown): Target {
	const view = findView(target);
	if (view !== undefined) {
		return busTarget(view);
	}

	if (hasMethods(target, 'emit')) {
		return emitterTarget(target as ForeignEmitter);
	}

	if (!hasMethods(target, 'dispatchEvent')) {
		throw argumentError('target', 'a bus, an emitter or an EventTarget', target);
	}

	return eventTarget(target as EventTarget);
}
