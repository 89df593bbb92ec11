import type {Lineage} from '../../common/lineage.js';
import type {Owner} from '../../common/owner.js';
import type {WorkDefinition} from '../definition/work.js';
import type {Collecting} from './collecting.js';
import type {FailedUndo, OrderKey, WorkExecutor} from './work-executor.js';

// What a bus and a queue say to each other about subscribers.

/** A subscriber's input. */
export type Announced = {readonly event: string | symbol; readonly data: unknown; readonly result: unknown};

/** A failure subscriber's input. */
export type AnnouncedFailure = {
	readonly event: string | symbol;
	readonly id: string;
	readonly data: unknown;
	readonly error: unknown;
	readonly source: string | undefined;
	readonly subscriber: string | undefined;
	readonly failedUndos: readonly FailedUndo[];
};

/** One subscriber that is to hear of one event. */
export type Delivery = {
	readonly name: string;
	/** As in `subscriber "mail"`. */
	readonly title: string;
	readonly work: WorkDefinition;
	readonly key: OrderKey | undefined;
	readonly perKey: number | undefined;
	readonly collecting: Collecting | undefined;
};

export type Recipients = {
	readonly deliveries: readonly Delivery[];
	/** There if the event goes to the subscribers of other services too. */
	readonly exposure: {readonly key: OrderKey | undefined} | undefined;
};

export type Announcement = Recipients & {
	readonly input: Announced;
	/** Of the event. That of each delivery is `<name>/<id>`. */
	readonly id: string;
	/** Of the event's run. Each delivery is a child of it, with a copy of its state. */
	readonly lineage: Lineage;
	/** The caller's, if the deliveries are to commit with it. */
	readonly transaction?: object | undefined;
};

export const announceKey = Symbol('announce');

/** An executor that stores deliveries, for workers to run. */
export type AnnouncingExecutor = WorkExecutor & {
	/** Resolves when all of them are stored. Rejects if it cannot, or when `owner` is aborted. */
	[announceKey](announcement: Announcement, owner: Owner): Promise<void>;
};

export const canAnnounce = (executor: WorkExecutor): executor is AnnouncingExecutor => announceKey in executor;

/** What a failure subscriber is told of a failed subscriber's input: its event's data, or a list of those of its batch. */
export function dataIn(input: unknown): unknown {
	return Array.isArray(input) ? input.map(dataIn) : (input as Announced | undefined)?.data;
}
