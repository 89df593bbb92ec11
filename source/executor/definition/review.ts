import {quote} from '../../common/arguments.js';
import {listSteps} from './check-work.js';
import {itemsOf} from './graph.js';
import type {Work, WorkDefinition} from './work.js';

const stepFields: ReadonlySet<string> = new Set<keyof Work>([
	'name',
	'func',
	'value',
	'retry',
	'retryDelay',
	'retryIf',
	'initialDelay',
	'timeout',
	'rate',
	'error',
	'next',
	'tasks',
	'detached',
	'undo',
	'id',
]);

export const submitOptions: ReadonlySet<string> = new Set([
	'signal',
	'timeout',
	'priority',
	'id',
	'state',
	'event',
	'observer',
	'wait',
	'delay',
	'key',
	'perKey',
	'transaction',
]);

function isOrdinary(step: Work): boolean {
	for (const key in step) {
		if (!stepFields.has(key) || key === 'next' || key === 'error' || key === 'tasks') {
			return false;
		}
	}

	return Object.getOwnPropertySymbols(step).length === 0;
}

/**
Shows `review` the steps of a definition that has been checked, unless it is plain to see that their fields are all
real.
*/
export function reviewSteps(
	work: WorkDefinition,
	review: (step: Work, real: ReadonlySet<string>, subject: () => string) => void,
): void {
	if (!(itemsOf(work) ?? [work]).every(item => itemsOf(item) === undefined && isOrdinary(item as Work))) {
		for (const step of listSteps(work)) {
			review(step, stepFields, () => `step ${quote(step.name)}`);
		}
	}
}
