import {parallel, receive, sleep} from 'chainbus';

export const day = 86_400_000;

/** The stored fixture was made from this Work, so it may not change. */
export const defineStored = log => (bus, variant) => {
	const step = name => ({name, func: (input, {key}) => void log(name, key), undo: () => void log(`undo ${name}`)});
	const subscriber = name => ({
		name,
		func: ({event, data, result}, {key, state}) =>
			void log(
				`${name} ${event} ${data.get('id')} ${result instanceof Map ? 'its data' : result} ${state.tenant}`,
				key,
			),
	});
	if (variant === 'crm') {
		bus.subscribe('user:*', subscriber('contact'));
		return;
	}

	bus.work(
		'user:signup',
		{name: 'create', func: data => log(`create ${data.get('id')}`) ?? 7n},
		{key: data => data.get('id')[0]},
	);
	bus.subscribe('user:*', subscriber('mail'), {key: () => 'all'});
	bus.expose('user:*', {key: () => 'all'});
	bus.work('order', [
		step('reserve'),
		parallel('both', [
			[step('pack'), sleep('nap', day), step('ship')],
			[step('bill'), receive('payment')],
		]),
		receive('review'),
		{name: 'read', func: ({input: [, payment], message}) => [payment.message, message]},
	]);
	bus.work('report', {name: 'report', func: data => data});
};
