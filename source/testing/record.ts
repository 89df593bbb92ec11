import type {ChainEventEmitter} from '../bus/chain-event-emitter.js';
import type {Activity, Probe, ActivityWatcher} from '../bus/probing/activity.js';
import {attachProbe} from '../bus/probing/attach.js';
import type {Untyped} from '../common/untyped.js';
import {drawRecorded} from './draw.js';
import type {Recorded, RecordedRun} from './recorded.js';

/** What `record` gives. */
export type Recording = {
	/** The runs that no other run emitted, and on a worker its jobs, in the order that they began. */
	readonly runs: readonly RecordedRun[];
	/** Draws the runs as a tree, without ids, times or payloads. */
	toString(): string;
	/** Forgets the runs so far. */
	clear(): void;
	/** Records no further run. What it has stays. */
	dispose(): void;
	/** The same as `dispose()`, for `using`. */
	[Symbol.dispose](): void;
};

type Entry = {-readonly [Key in keyof Recorded]: Key extends 'parts' ? Entry[] : Recorded[Key]};

type RunEntry = Entry & {
	event: string | symbol;
	handlers: Entry[];
	steps: Entry[];
	subscribers: RunEntry[];
	children: RunEntry[];
};

type EntryWatcher = ActivityWatcher & {readonly entry: Entry; readonly run: RunEntry};

/** The list of its run that each kind is in, beside being a part of its parent. */
const lists: Partial<Record<Activity['kind'], 'handlers' | 'steps' | 'subscribers' | 'children'>> = {
	'before hook': 'handlers',
	handler: 'handlers',
	listener: 'handlers',
	'error handler': 'handlers',
	'after hook': 'handlers',
	attempt: 'steps',
	undo: 'steps',
	subscriber: 'subscribers',
	run: 'children',
};

function remove(list: Entry[] | undefined, entry: Entry): void {
	list?.splice(list.lastIndexOf(entry), 1);
}

function recorder(runs: RunEntry[]): Probe<EntryWatcher> {
	return {
		begin(activity, parent) {
			const {kind, name, event, data} = activity;
			const isLikeRun = kind === 'run' || kind === 'job' || kind === 'subscriber';

			// Its run began before the recording did.
			if (parent === undefined && !isLikeRun) {
				return undefined;
			}

			const entry: Entry = {
				kind: kind === 'attempt' ? 'step' : kind,
				name,
				status: 'running',
				data,
				result: undefined,
				error: undefined,
				source: undefined,
				attempt: 'attempt' in activity ? activity.attempt : undefined,
				parts: [],
			};
			const run = isLikeRun
				? Object.assign(entry, {event, handlers: [], steps: [], subscribers: [], children: []})
				: parent!.run;
			const list: Entry[] | undefined = lists[kind] && parent?.run[lists[kind]];
			list?.push(entry);
			const siblings = parent?.entry.parts ?? runs;
			siblings.push(entry);
			return {
				entry,
				run,
				end({status, result, error, source}) {
					Object.assign(entry, {status, result, error, source});
					if (status === 'skipped' && !isLikeRun && entry.parts.length === 0) {
						remove(list, entry);
						remove(parent!.entry.parts, entry);
					}
				},
			};
		},
	};
}

/**
Keeps what a bus does from now on: each run's outcome, handlers, steps and children. It keeps their data too, and so is
for tests.

@example
```
const recording = record(bus);
await bus.emitSettled('order:placed', order);
expect(String(recording)).toMatchSnapshot();
```
*/
export function record(bus: ChainEventEmitter<Untyped, Untyped>): Recording {
	const runs: RunEntry[] = [];
	const dispose = attachProbe(bus, recorder(runs));
	const toString = (): string => drawRecorded(runs);
	const recording: Recording = {
		runs,
		toString,
		dispose,
		[Symbol.dispose]: dispose,
		clear() {
			runs.length = 0;
		},
	};

	return Object.defineProperty(recording, Symbol.for('nodejs.util.inspect.custom'), {value: toString});
}
