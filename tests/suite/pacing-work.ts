/** The Work of the tests of pacing whose workers are killed. */
export function define(bus, variant, {log, opened}) {
	const hold = async line => {
		log(line);
		await opened('go');
	};
	bus.work('tenant', {name: 'work', func: hold}, {key: () => 'one', perKey: 2});
	bus.work('call', {
		name: 'call',
		rate: {key: 'vendor', intervalCap: 3, interval: 600},
		func: () => log(String(Date.now())),
	});
	bus.subscribe(
		'comment',
		{name: 'digest', func: events => hold(events.map(({data}) => data).join())},
		{batch: {size: 3, wait: 300}},
	);
	bus.subscribe('edit', {name: 'index', func: ({data}) => hold(`index ${data}`)}, {debounce: 300});
}
