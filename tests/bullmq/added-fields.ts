import {receive} from 'chainbus';

/** The fixture added-fields.json was made from this Work, so neither may change. The `broken` variant made it. */
export const defineAdded = note => (bus, variant) => {
	const unlessBroken = line => {
		if (variant === 'broken') {
			throw new RangeError(`${line} is down`);
		}

		return line;
	};

	const read = {name: 'read', func: ({message}) => void note(`read ${message}`)};
	bus.work('order', [
		receive('paid'),
		read,
		{
			name: 'charge',
			func: (input, {key}) => note('charge', key) ?? 42,
			undo: (output, {key}) => note(unlessBroken(`refund ${output}`), key),
		},
		{name: 'ship', func: () => void unlessBroken('ship')},
		receive('shipped'),
		read,
		receive('shipped'),
		read,
	]);
	bus.work('report', {name: 'report', func: () => 'reported'}, {key: () => unlessBroken('key')});
};
