import {checkOptions, type Rules} from '../../common/arguments.js';

/** A step has no logger to warn when it is made, and a `retry` or an `undo` that was ignored here would be missed late. */
export function checkNestingOptions(options: object | undefined, rules: Rules, owner: string): void {
	checkOptions(options, rules, owner);
	const [unknown] = Object.entries(options ?? {}).find(([key, value]) => !(key in rules) && value !== undefined) ?? [];
	if (unknown !== undefined) {
		const known = Object.keys(rules).map(key => `\`${key}\``);
		throw new TypeError(`Expected the options of ${owner} to be among ${known.join(', ')}, got \`${unknown}\``);
	}
}
