import createDebug from 'debug';

/** Names go in as `%s` arguments, so that they are never read as a format. Payloads and error messages never go in. */
type Trace = {
	(format: string, ...names: Array<string | number>): void;
	readonly enabled: boolean;
};

export const traceBus: Trace = createDebug('chainbus:bus');
export const traceWork: Trace = createDebug('chainbus:work');
