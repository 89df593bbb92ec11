import {describe, isObject, quote} from '../common/arguments.js';
import {drawTrees} from '../common/draw-tree.js';
import {readSafely} from '../common/read-safely.js';
import type {Recorded} from './recorded.js';

export function errorInWords(error: unknown): string {
	return readSafely(
		() =>
			isObject(error) && typeof error.message === 'string'
				? `${String(error.name)}: ${error.message}`
				: describe(error),
		'a value that cannot be read',
	);
}

function titleOf({kind, name, attempt = 1}: Recorded): string {
	if (kind === 'work' || kind === 'send') {
		return kind;
	}

	return kind === 'step' && attempt > 1 ? `step ${name}, attempt ${attempt}` : `${kind} ${name}`;
}

function lineOf(recorded: Recorded): string {
	const {kind, status, source, parts} = recorded;
	const error: unknown = recorded.error;
	const isRun = kind === 'run' || kind === 'job';
	if (status === 'completed' && !isRun) {
		return titleOf(recorded);
	}

	let line = `${titleOf(recorded)}: ${status}`;
	if (isRun && source !== undefined) {
		line += ` by ${quote(source)}`;
	}

	// An error is spelled out where it began, and on the run.
	if ((status === 'failed' || status === 'aborted') && (isRun || !parts.some(part => part.error === error))) {
		line += ` (${errorInWords(error).split('\n')[0]})`;
	}

	return line;
}

export const drawRecorded = (runs: readonly Recorded[]): string => drawTrees(runs, lineOf, ({parts}) => parts);
