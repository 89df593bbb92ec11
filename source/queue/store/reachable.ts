export type Reachable = {
	/** What telemetry calls this kind of store. */
	readonly system: string;
	/** Tells its queue from the store's others. */
	readonly location: string;
	readonly isConnected: boolean;
	/** For how many milliseconds something has been waiting for the store with no answer to anything. */
	readonly silence: number;
	/** The error for a store that stayed silent for this long. */
	unreachable(milliseconds: number): Error;
	close(): Promise<void>;
};
