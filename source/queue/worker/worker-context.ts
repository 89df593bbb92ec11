import type {Scope} from '../../common/cancellation.js';
import type {ChildEmitter} from '../../common/children.js';
import {Warnings} from '../../common/near-miss.js';
import type {Settings} from '../../executor/running/submission.js';
import type {Codec} from '../format/codec.js';
import type {Presence} from '../presence.js';
import {SharedRates} from '../rates/shared-rates.js';
import type {WorkerStore} from '../store/worker-store.js';
import type {WorkFinder} from '../work-finder.js';
import type {Leftovers} from './leftovers.js';
import type {SleepingChildren} from './sleeping-children.js';
import type {Slots} from './slots.js';
import type {UnheardFailures} from './unheard-failures.js';
import type {UnstoredUndos} from './unstored-undos.js';

/** What all jobs of one worker have in common. */
export type WorkerContext = {
	readonly store: WorkerStore;
	readonly presence: Presence;
	readonly settings: Settings;
	readonly codec: Codec;
	readonly slots: Slots;
	readonly warnings: Warnings;
	readonly rates: SharedRates;
	readonly failures: UnheardFailures;
	readonly leftovers: Leftovers;
	readonly unstoredUndos: UnstoredUndos;
	readonly sleepingChildren: SleepingChildren;
	/** Aborted when the worker begins to close. */
	readonly closing: Scope;
	/** Where steps emit. Its `lifetime` ends with `destroy()`. A stand-in that only has `getWork` gives none. */
	readonly bus: (ChildEmitter & {readonly lifetime: Scope}) | undefined;
	/** How many workers a job may lose without making progress. */
	readonly maxStalledCount: number;
	readonly works: WorkFinder;
	readonly queue: string;
};
