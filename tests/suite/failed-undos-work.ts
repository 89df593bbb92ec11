/** The Work of the tests in failed-undos.test.ts whose workers are killed. A variant says what goes wrong on a worker. */
export function define(bus, {throws = [], hangs = [], canShip = true} = {}, {log, opened}) {
	const step = name => ({
		name,
		func: () => log(name),
		async undo() {
			log(`undo ${name}`);
			if (hangs.includes(name)) {
				await opened('never');
			}

			if (throws.includes(name)) {
				throw new Error(`cannot undo ${name}`);
			}
		},
	});

	bus.work('order', [
		step('reserve'),
		step('charge'),
		{name: 'ship', func: () => (canShip ? 'shipped' : Promise.reject(new Error('cannot ship')))},
	]);
}
