import {
	aBoolean,
	aCount,
	aDelay,
	aFunction,
	aName,
	anObject,
	argumentError,
	aString,
	aTimeout,
	check,
	checkOptions,
	isCount,
	isObject,
	quote,
	rule,
	type Rules,
} from '../../common/arguments.js';
import {isFromAnotherCopy, isMarked, twoCopiesError} from '../../common/copies.js';
import {firstStepOf, itemsOf, linksOf, nestingOf, tasksOf, waitOf} from './graph.js';
import {checkRate} from './rate.js';
import type {Work, WorkDefinition} from './work.js';

/** The fields that an executor has defaults for. */
export const defaultableRules = {
	retry: aCount,
	retryDelay: rule(`a function or ${aDelay.expected}`, value => aFunction.test(value) || aDelay.test(value)),
	timeout: aDelay,
};

const stepRules = {
	...defaultableRules,
	timeout: aTimeout,
	retryIf: aFunction,
	initialDelay: aDelay,
	rate: anObject,
	undo: aFunction,
	detached: aBoolean,
	id: aString,
};

export const aLongTimeout = rule(
	'a number of milliseconds from 0 up',
	value => typeof value === 'number' && value >= 0,
);

const noRate = rule('on the step that makes the call instead, as this one only waits', () => false);

const waitRules = {
	sleep: {...stepRules, rate: noRate, timeout: rule('left out of a sleep', value => value === Infinity)},
	receive: {...stepRules, rate: noRate, timeout: aLongTimeout},
};

/** Either would span days and processes, and a retry would have to forget what the parts have stored and received. */
const withoutRetryAndTimeout = (where: string): Rules => ({
	...stepRules,
	retry: rule(where, value => value === 0),
	rate: rule(where, () => false),
	timeout: rule(where, value => value === Infinity),
});

function rulesFor(step: Work): Rules {
	const nesting = nestingOf(step);
	const wait = waitOf(step)?.kind;
	if (wait === 'sleep' || wait === 'receive') {
		return waitRules[wait];
	}

	if (!nesting?.hasCheckpoints) {
		return stepRules;
	}

	return withoutRetryAndTimeout(
		nesting.kind === 'parallel' && wait !== undefined
			? 'on the steps of its branches instead, as one of them sleeps or receives'
			: 'on the steps inside it instead, as each of them has a checkpoint of its own',
	);
}

/**
Passes the usual step without the tables and the graph walk, which would cost more than running it (benchmark: five
async steps). In doubt it says no.
*/
function isSimpleStep(step: Work | undefined): boolean {
	return (
		typeof step?.func === 'function'
		&& typeof step.name === 'string'
		&& step.name !== ''
		&& (step.retry === undefined || isCount(step.retry, 0))
		&& (step.retryDelay === undefined || defaultableRules.retryDelay.test(step.retryDelay))
		&& (step.timeout === undefined || aDelay.test(step.timeout))
		&& (step.undo === undefined || typeof step.undo === 'function')
		&& step.next === undefined
		&& step.error === undefined
		&& step.tasks === undefined
		&& !isMarked(step)
		&& step.retryIf === undefined
		&& step.initialDelay === undefined
		&& step.rate === undefined
		&& step.detached === undefined
		&& step.id === undefined
		&& typeof step === 'object'
	);
}

type Visit = {
	readonly work: WorkDefinition;
	readonly field: string;
	/** The step that holds `field`. */
	readonly holder?: Work | undefined;
	entered?: true;
};

function checkNode({work, field, holder}: Visit): Visit[] {
	const owner = holder && `step ${quote(holder.name)}`;
	if (!isObject(work)) {
		throw argumentError(field, 'a Work object, a sequence or an array of them', work, owner);
	}

	if (isFromAnotherCopy(work) && !('func' in work)) {
		throw twoCopiesError(`the sequence in \`${field}\``, 'the bus and the executor that run it');
	}

	const items = itemsOf(work);
	if (items?.length === 0) {
		throw argumentError(field, 'a sequence of at least one step', items, owner);
	}

	if (items) {
		return Array.from(items, (item, index) => ({work: item, field: `${field}[${index}]`, holder}));
	}

	const step = work as Work;
	check(`${field}.name`, step.name, aName, owner);
	const self = `step ${quote(step.name)}`;
	check('func', step.func, aFunction, self);
	checkOptions(step, rulesFor(step), self);
	if (step.rate !== undefined) {
		checkRate(step.rate, self);
	}

	return linksOf(step).map(([field, work]) => ({work, field, holder: step}));
}

function cycleError({work, field, holder}: Visit): TypeError {
	const ofHolder = holder ? ` of step ${quote(holder.name)}` : '';
	const target = itemsOf(work) ? 'a sequence that holds it' : `step ${quote((work as Work).name)}`;
	return new TypeError(`Expected Work without a cycle, but \`${field}\`${ofHolder} leads back to ${target}`);
}

/**
Checks a whole definition. It keeps its own stack, as a definition may be deeper than the call stack.

@returns Every distinct step, in the order of definition.
*/
export function listSteps(work: WorkDefinition): Work[] {
	const steps: Work[] = [];
	const finished = new Map<WorkDefinition, boolean>();
	const stack: Visit[] = [{work, field: 'work'}];

	for (let visit = stack.pop(); visit !== undefined; visit = stack.pop()) {
		const state = finished.get(visit.work);
		if (visit.entered) {
			finished.set(visit.work, true);
		} else if (state === false) {
			throw cycleError(visit);
		} else if (state === undefined) {
			const children = checkNode(visit);
			finished.set(visit.work, false);
			visit.entered = true;
			stack.push(visit);
			for (const child of children.reverse()) {
				stack.push(child);
			}

			if (itemsOf(visit.work) === undefined) {
				steps.push(visit.work as Work);
			}
		}
	}

	return steps;
}

/** A step of the definition that sleeps or receives, if it has any. */
export const findWait = (work: WorkDefinition): Work | undefined =>
	listSteps(work).find(step => (waitOf(step)?.kind ?? 'parts') !== 'parts' || nestingOf(step)?.delay !== undefined);

/**
Throws a `TypeError` naming the step, if the definition cannot run. Nothing is cached, as its owner may change it
between submissions.

@param runsHere Whether this copy of the package is to run it, which it cannot do with another copy's own steps.
@returns Whether any of it sleeps or receives.
*/
export function checkWork(work: WorkDefinition, runsHere = false): boolean {
	const items = itemsOf(work) ?? [work];
	let simple = items.length > 0;
	for (let index = 0; simple && index < items.length; index++) {
		simple = isSimpleStep(items[index] as Work);
	}

	const steps = simple ? undefined : listSteps(work);
	const foreign = runsHere ? steps?.find(step => isFromAnotherCopy(step)) : undefined;
	if (foreign !== undefined) {
		throw twoCopiesError(`step ${quote(foreign.name)}`, 'the bus and the executor that run it');
	}

	if (!steps?.some(step => waitOf(step) !== undefined)) {
		return false;
	}

	for (const task of steps.flatMap(step => tasksOf(step))) {
		const waiting = firstStepOf(task).detached ? findWait(task) : undefined;
		if (waiting !== undefined) {
			throw new TypeError(
				`Expected no sleep or receive in detached task ${quote(firstStepOf(task).name)}, `
					+ `which nothing keeps once its submission is over, got step ${quote(waiting.name)}. `
					+ 'Leave `detached` out, or enqueue an event of its own.',
			);
		}
	}

	return true;
}
