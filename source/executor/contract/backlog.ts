export const backlogKey = Symbol('backlog');

/** The jobs of a queue that no worker has taken. */
export type QueueBacklog = {readonly system: string; readonly queue: string; readonly size: number};

/** An executor whose backlog is kept elsewhere. */
export type HasBacklog = {
	/** Gives nothing while it has no connection, and opens none for this. */
	[backlogKey](): Promise<QueueBacklog | undefined>;
};
