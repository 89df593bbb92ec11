import {aDelay, aFiniteCount, anObject, argumentError, check, checkOptions, rule} from '../../common/arguments.js';
import type {Collecting} from '../../executor/contract/collecting.js';
import type {BatchOptions, DebounceOptions} from '../types/options.js';

type Options = {readonly debounce?: number | DebounceOptions | undefined; readonly batch?: BatchOptions | undefined};

const aDebounce = rule(
	`${aDelay.expected}, or an object with \`wait\``,
	value => aDelay.test(value) || anObject.test(value),
);

const aBatch = rule('an object with `size` and `wait`', anObject.test);

function checkFields(name: string, given: object, ...known: string[]): void {
	const unknown = Object.keys(given).find(field => !known.includes(field));
	if (unknown !== undefined) {
		throw new TypeError(`Expected \`${name}\` to have only \`${known.join('` and `')}\`, got \`${unknown}\``);
	}
}

/** Checks a subscriber's `debounce` and `batch`, and gives what either comes to. */
export function readCollecting(options: Options): Collecting | undefined {
	checkOptions(options, {debounce: aDebounce, batch: aBatch});
	const {debounce, batch} = options;
	if (batch !== undefined) {
		if (debounce !== undefined) {
			throw argumentError('debounce', 'left out beside `batch`', debounce);
		}

		checkFields('batch', batch, 'size', 'wait');
		check('batch.size', batch.size, aFiniteCount);
		check('batch.wait', batch.wait, aDelay);
		return {kind: 'batch', wait: batch.wait, maxWait: batch.wait, size: batch.size};
	}

	if (debounce === undefined) {
		return undefined;
	}

	const given: DebounceOptions = typeof debounce === 'number' ? {wait: debounce} : debounce;
	const {wait, maxWait = Infinity} = given;
	checkFields('debounce', given, 'wait', 'maxWait');
	check('debounce.wait', wait, aDelay);
	check(
		'debounce.maxWait',
		maxWait,
		rule(
			`a number of milliseconds from the \`wait\` of ${wait} up`,
			value => typeof value === 'number' && value >= wait,
		),
	);
	return {kind: 'debounce', wait, maxWait, size: Infinity};
}
