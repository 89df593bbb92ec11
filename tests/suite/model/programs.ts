// Random programs, as plain data: some Work, and what its callers do. Every list and every optional field may be left out.
import fc from 'fast-check';

/** Few of each, so that they are used again and again. */
export const events = ['a', 'b'];
export const ids = ['x', 'y'];
const keys = ['k', 'l'];

const oneOf = (...values) => fc.constantFrom(...values);
const weighted = (...pairs) => fc.oneof(...pairs.map(([weight, arbitrary]) => ({weight, arbitrary})));
const oneIn = (count, arbitrary = fc.constant(true)) => weighted([count - 1, fc.constant(undefined)], [1, arbitrary]);
const record = fields => fc.record(fields, {noNullPrototype: true});
const typed = (type, fields?) => record({type: fc.constant(type), ...fields});
const listOf = (arbitrary, minLength, maxLength) => fc.array(arbitrary, {minLength, maxLength, size: 'max'});

const hours = oneOf(1, 1, 2);
const messageName = oneOf('m', 'm', 'n');

/** Chooses among what is there when the operation is played. */
const pick = fc.nat(11);

const ownStep = weighted(
	[
		6,
		typed('step', {
			hold: weighted([2, fc.constant(undefined)], [2, fc.constant('deaf')], [1, fc.constant('until aborted')]),
			undo: oneOf(undefined, 'plain', 'plain', 'held', 'throws'),
			retry: oneIn(2, fc.constant(1)),
			retryDelay: oneIn(3, hours),
			hasFallback: oneIn(6),
		}),
	],
	[2, typed('sleep', {hours})],
	[3, typed('receive', {name: messageName, timeout: oneIn(3, hours)})],
);
const stepOfEvent = weighted(
	[22, ownStep],
	[4, typed('child', {isAwaited: oneOf(true, true, undefined), sharesKey: oneIn(2)})],
	[1, typed('enqueue itself')],
);

const submission = {
	event: oneOf('a', 'a', 'b'),
	id: oneOf(...ids),
	key: oneOf(keys[0], keys[0], ...keys, undefined),
	delay: oneIn(6, hours),
	failure: oneIn(3, record({step: fc.nat(2), times: oneOf(1, 2)})),
};

const operation = weighted(
	[4, typed('emit', submission)],
	[4, typed('enqueue', submission)],
	[2, typed('resubmit', {pick, method: oneOf('emit', 'enqueue'), key: submission.key})],
	[2, typed('cancel', {pick})],
	[2, typed('abort', {pick})],
	[4, typed('send', {pick, name: messageName, key: oneIn(2, oneOf('one', 'one', 'two'))})],
	[6, typed('open', {pick})],
	[3, typed('pass an hour')],
);

const program = record({
	a: listOf(stepOfEvent, 1, 3),
	b: listOf(stepOfEvent, 1, 2),
	child: listOf(ownStep, 0, 2),
	subscribers: listOf(record({event: oneOf('a', '*'), isKeyed: oneIn(2), steps: listOf(ownStep, 0, 1)}), 0, 2),
	recovers: oneIn(4),
	operations: listOf(operation, 12, 30),
});

/** Work that shares its key may end in any order, so its events are not collected. */
const pacing = oneOf({}, {}, {perKey: 2}, {collects: 'batch'}, {collects: 'debounce'}, {hasRate: true});

const sample = (arbitrary, seed) => fc.sample(arbitrary, {seed, numRuns: 1, unbiased: true})[0];

export const programFor = seed => ({...sample(program, seed), ...sample(pacing, seed * 7919 + 1)});

const optionalFields = new Set(
	'hold undo retry retryDelay hasFallback timeout isAwaited sharesKey key delay failure isKeyed recovers perKey collects hasRate'.split(
		' ',
	),
);

/** The programs that have one item of a list, or one optional field, less. Later operations are dropped first. */
export function* smallerThan(value) {
	if (typeof value !== 'object') {
		return;
	}

	const isList = Array.isArray(value);
	const entries = Object.entries(value)
		.filter(([, part]) => part !== undefined)
		.reverse();
	const replaced = (name, part) => (isList ? value.with(Number(name), part) : {...value, [name]: part});
	for (const [name] of entries) {
		if (isList) {
			yield value.toSpliced(Number(name), 1);
		} else if (optionalFields.has(name)) {
			yield replaced(name, undefined);
		}
	}

	for (const [name, part] of entries) {
		for (const smaller of smallerThan(part)) {
			yield replaced(name, smaller);
		}
	}
}
