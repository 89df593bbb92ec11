import {loadDebug} from './load-debug.cjs';

/** Names go in as `%s` arguments, so that they are never read as a format. Payloads and error messages never go in. */
type Trace = {
	(format: string, ...names: Array<string | number>): void;
	readonly enabled: boolean;
};

type Runtime = {
	readonly process?: {readonly env?: {readonly DEBUG?: string}};
	readonly Deno?: {readonly permissions?: {querySync?(what: {name: 'env'; variable?: string}): {state: string}}};
};

const runtime = globalThis as Runtime;

/** In a terminal, Deno would stop the program to ask. Without a `variable`, this is about the whole environment. */
function mayRead(variable?: string): boolean {
	const permission = runtime.Deno?.permissions?.querySync?.({name: 'env', variable});
	return permission === undefined || permission.state === 'granted';
}

/** Reads `DEBUG` as `debug` does: a list of names, in which `*` stands for anything and a leading `-` excludes. */
function isAskedFor(namespace: string): boolean {
	const patterns = (mayRead('DEBUG') ? runtime.process?.env?.DEBUG : undefined)?.split(/[\s,]+/) ?? [];
	const matches = (pattern: string): boolean =>
		/^[\w:*]+$/.test(pattern) && new RegExp(`^${pattern.replaceAll('*', '.*')}$`).test(namespace);

	return patterns.some(matches) && !patterns.some(pattern => pattern.startsWith('-') && matches(pattern.slice(1)));
}

/** Stands in for `debug` where that cannot be loaded. */
function createPlainTrace(namespace: string): Trace {
	const enabled = isAskedFor(namespace);
	const trace = (format: string, ...names: Array<string | number>): void => {
		if (enabled) {
			console.error(`${namespace} ${format}`, ...names);
		}
	};

	return Object.assign(trace, {enabled});
}

const createTrace: (namespace: string) => Trace = (mayRead() ? loadDebug() : undefined) ?? createPlainTrace;

export const traceBus: Trace = createTrace('chainbus:bus');
export const traceWork: Trace = createTrace('chainbus:work');
