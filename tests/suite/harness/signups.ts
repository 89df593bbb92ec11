import {receive, sleep} from 'chainbus';

export const others = ['crm', 'billing'];

/**
A service whose sign-ups share one key and have two subscribers, and as variants the other services with one each.
`log(line)` records what ran, and `beforeSeal` is called once the last step has ended.
*/
export const defineSignups =
	(log, beforeSeal = () => {}) =>
	(bus, variant) => {
		const subscriber = name => ({name, func: ({data, result}) => void log(`${name} ${data} ${result}`)});
		if (others.includes(variant)) {
			bus.subscribe(['signup', 'trial'], subscriber(variant));
			return;
		}

		const create = {name: 'create', func: name => log(`create ${name}`) && 'done', undo: () => void log('undo')};
		const read = {name: 'read', func: ({input, message}) => `${input.message},${message}`};
		bus.work('signup', create, {key: () => 'all'});
		bus.work('trial', [create, sleep('nap', 200), receive('code'), receive('code'), read], {key: () => 'all'});
		bus.subscribe(['signup', 'trial'], subscriber('mail'), {key: () => 'all', when: () => beforeSeal() ?? true});
		bus.subscribe(['signup', 'trial'], subscriber('audit'));
		bus.expose(['signup', 'trial'], {key: () => 'all'});
	};
