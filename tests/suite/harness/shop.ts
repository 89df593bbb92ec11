import {gate, until} from '../../helpers/index.js';

/** An order of three steps, which writes what it does to `effects`. A step that is named in `held` waits for `open(name)`. */
export function shop(...held) {
	const effects = [];
	const keys = [];
	const gates = Object.fromEntries(held.map(name => [name, gate()]));
	const broken = new Set();
	const step = (name, undo) => ({
		name,
		async func(input, {key}) {
			effects.push(name);
			keys.push(key);
			await gates[name]?.promise;
			if (broken.has(name)) {
				throw new RangeError(`${name} is down`);
			}

			return name === 'ship' ? 'shipped' : undefined;
		},
		undo: undo && (() => void effects.push(undo)),
	});

	return {
		effects,
		keys,
		broken,
		open: name => gates[name].open(),
		reached: (name, times = 1) => until(() => effects.filter(effect => effect === name).length >= times),
		define(bus) {
			bus.work('order', [step('reserve', 'release'), step('charge', 'refund'), step('ship')]);
			bus.work('plain order', [step('reserve'), step('charge'), step('ship')]);
			bus.work('echo', {name: 'echo', func: input => void effects.push(input)});
		},
	};
}
