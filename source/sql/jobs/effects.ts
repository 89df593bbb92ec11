import type {JobRow} from './tables.js';

/** Where a job can be asked for. */
export type Address = Pick<JobRow, 'queue' | 'job_id'>;

export type Lane = {readonly queue: string; readonly line: string; readonly lane: string};

/** Workers hear here that they may find a job, or have to wake at another time. */
export const readyTopic = (queue: string): string => `ready:${queue}`;

/** Callers hear here of the ids of jobs that have ended or are gone. */
export const endedTopic = (queue: string): string => `ended:${queue}`;

/** What has to follow a rule's commit. All of it is only a reason to look, so a rule that is run again does no harm. */
export class Effects {
	readonly lanes = new Map<string, Lane>();
	/** The ids under which a job may no longer have to be held back. */
	readonly reusedIds: Address[] = [];
	readonly readyQueues = new Set<string>();
	readonly ended: Address[] = [];

	/** For a job that has entered or left a lane. The lanes around it wait for it too. */
	reviewLane({queue, line, lane}: Pick<JobRow, 'queue' | 'line' | 'lane'>): void {
		if (line === null) {
			return;
		}

		for (const outer of ['', ...Array.from(lane.matchAll(/\//g), ({index}) => lane.slice(0, index + 1))]) {
			this.lanes.set(`${line} ${outer} ${queue}`, {queue, line, lane: outer});
		}
	}
}
