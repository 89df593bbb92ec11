import {createHash} from 'node:crypto';

export function createRandom(seed) {
	let count = 0;
	const next = () => createHash('sha256').update(`${seed}:${count++}`).digest().readUInt32BE();
	const between = (least, most) => least + (next() % (most - least + 1));

	return {
		between,
		oneIn: odds => between(1, odds) === 1,
		pick: items => items[between(0, items.length - 1)],
		/** Gives a function that deals every item once, in a random order, before any comes again. */
		deck(items) {
			const left = [];
			return () => {
				if (left.length === 0) {
					left.push(...items);
				}

				return left.splice(between(0, left.length - 1), 1)[0];
			};
		},
	};
}
