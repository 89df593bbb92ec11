import {sleep} from 'chainbus';
import {gate, until} from '../../helpers/index.js';

/** Work whose input is `key:name`. A name in `held` waits for `open(name)`, and one in `broken` fails. */
export function accounts(...held) {
	const effects = [];
	const gates = Object.fromEntries(held.map(name => [name, gate()]));
	const broken = new Set();
	const key = input => input.split(':')[0];
	const book = {
		name: 'book',
		async func(input) {
			effects.push(input);
			await gates[input]?.promise;
			if (broken.has(input)) {
				throw new RangeError(`${input} is broken`);
			}
		},
	};

	return {
		effects,
		broken,
		open: name => gates[name].open(),
		reached: name => until(() => effects.includes(name)),
		define(bus) {
			bus.work('deposit', book, {key});
			bus.work('withdraw', book, {key});
			bus.work('nap', [sleep('nap', 300), book], {key});
			bus.work(
				'parent',
				{
					name: 'parent',
					func: (inputs, {emitAsync}) => Promise.all(inputs.slice(1).map(input => emitAsync('deposit', input))),
				},
				{key: ([own]) => own},
			);
		},
	};
}
