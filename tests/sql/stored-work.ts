import {receive, sleep} from 'chainbus';

/** When the fixtures were made, by the clock of their site. */
export const madeAt = '2040-01-01T00:30Z';

/**
The stored fixtures were made from this Work, so it may not change. `act(line, key)` is called for each step and undo,
which does what that does.
*/
export const defineStored = act => (bus, variant) => {
	const step = name => ({
		name,
		func: async (id, {key}) => (await act(`${name} ${id}`, key)) ?? id,
		undo: (id, {key}) => act(`undo ${name} ${id}`, key),
	});
	const subscriber = name => ({name, func: ({data}, {key}) => act(`${name} ${data}`, key)});
	if (variant === 'crm') {
		bus.subscribe('signup', subscriber('contact'));
		return;
	}

	bus.work('order', [step('reserve'), step('charge'), step('ship')]);
	bus.work('keyed', step('count'), {key: () => 'one'});
	bus.work('review', [
		step('ask'),
		sleep('nap', 3_600_000),
		receive('answer'),
		{name: 'read', func: ({message}) => message},
	]);
	bus.work('report', {name: 'report', func: data => data});
	bus.subscribe('signup', subscriber('mail'), {key: () => 'all'});
	bus.expose('signup');
};
