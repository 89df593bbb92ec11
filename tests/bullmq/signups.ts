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

const isScript = words => words[0].startsWith('eval');

/** Tests for the proxy, of the commands with which a worker ends a job. */
export const commands = {
	seal: words => isScript(words) && words.some(word => word.startsWith('{"format"') && word.includes('"exposure"')),
	putAt: queue => words =>
		isScript(words) && words[3] === `bull:${queue}:meta` && words.some(word => word.includes('"subscriber"')),
	complete: words => isScript(words) && words.includes('returnvalue'),
	park: words => isScript(words) && words.some(word => word.startsWith('[{') && word.includes('"kind":"sleep"')),
};

/** How many jobs a queue was ever given, whatever became of them. */
export async function addedTo(redis, queue) {
	const events = await redis.xrange(`bull:${queue}:events`, '-', '+');
	return events.filter(([, fields]) => fields[1] === 'added').length;
}
