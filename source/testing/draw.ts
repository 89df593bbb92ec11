import {describe, isObject, quote} from '../common/arguments.js';
import {drawTrees} from '../common/draw-tree.js';
import type {Recorded} from './recorded.js';

export function errorInWords(error: unknown): string {
	try {
		return isObject(error) && typeof error.message === 'string'
			? `${String(error.name)}: ${error.message}`
			: describe(error);
	} catch {
		return 'a value that cannot be read';
	}
}

function lineOf({kind, name, status, error, source, attempt = 1, parts}: Recorded): string {
	const title =
		kind === 'work' || kind === 'send'
			? kind
			: `${kind} ${name}${kind === 'step' && attempt > 1 ? `, attempt ${attempt}` : ''}`;
	const isRun = kind === 'run' || kind === 'job';
	if (status === 'completed' && !isRun) {
		return title;
	}

	// An error is spelled out where it began, and on the run.
	const showsError =
		(status === 'failed' || status === 'aborted') && (isRun || !parts.some(part => part.error === error));
	return `${title}: ${status}${isRun && source !== undefined ? ` by ${quote(source)}` : ''}${showsError ? ` (${errorInWords(error).split('\n')[0]})` : ''}`;
}

export const drawRecorded = (runs: readonly Recorded[]): string => drawTrees(runs, lineOf, ({parts}) => parts);
