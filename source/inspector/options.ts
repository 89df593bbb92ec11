import type {JobSource} from './queues/job-source.js';

/** A `ChainEventEmitter`, whatever its events are. */
export type InspectedBus = {
	/** Whether `destroy()` has been called. */
	readonly isDestroyed: boolean;
	/** The plan of an event. */
	explain(event: never): unknown;
};

/** The options of `startInspector`. */
export type InspectorOptions = {
	/**
	The port on 127.0.0.1.

	@defaultValue A free one.
	*/
	readonly port?: number | undefined;
	/** The queue whose jobs the page lists, retries and cancels. */
	readonly executor?: JobSource | undefined;
	/**
	Whether the page shows the data and results of runs and steps.

	@defaultValue false
	*/
	readonly showData?: boolean | undefined;
};

/** An inspector that is running. */
export type Inspector = {
	/** The page's address. It holds the token, so whoever has it can see the runs and act on the jobs. */
	readonly url: string;
	/** Stops watching the bus, forgets the history and closes the server. */
	close(): Promise<void>;
	/** The same as `close()`, for `await using`. */
	[Symbol.asyncDispose](): Promise<void>;
};

/** The options of `inspectorHandler`. */
export type InspectorHandlerOptions = {
	/** A `QueueExecutor` for each queue to show. */
	readonly executors: readonly JobSource[];
	/** Is asked for every request, before anything else is done with it. Only `true` lets the request in. */
	readonly authorize: (request: Request) => boolean | PromiseLike<boolean>;
	/**
	The path that the handler is mounted at, such as `/admin/jobs`, as your application sees it.

	@defaultValue '/'
	*/
	readonly basePath?: string | undefined;
	/** Adds this bus's plans, and the runs of this process. They are followed for as long as the bus lives. */
	readonly bus?: InspectedBus | undefined;
	/**
	Whether the page shows the inputs, outputs and results of jobs and runs.

	@defaultValue false
	*/
	readonly showData?: boolean | undefined;
	/**
	Whether every request to retry or cancel is refused.

	@defaultValue false
	*/
	readonly readOnly?: boolean | undefined;
};
