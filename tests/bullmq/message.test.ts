import {receive} from 'chainbus';
import {timed} from './clock.js';
import {test} from './harness.js';
import {local} from './local.js';

const read = {name: 'read', func: ({message}) => message};

test('a lost answer neither doubles nor loses a message', async t => {
	const site = await local(t, bus => bus.work('e', [receive('n'), read, receive('n')]));
	const proxy = await site.proxy();
	const {bus, rest} = timed(t, site, {connection: proxy.connection});
	const asleep = proxy.dropReply(/ \[\{.*"kind":"receive"/);
	await site.worker({connection: proxy.connection, workerOptions: {runRetryDelay: 50}});
	const result = bus.emitAsync('e', 0, {id: 'x'});
	await asleep;
	const dropped = [
		proxy.dropReply(words => words.includes('"n"')),
		proxy.dropReply(words => words.at(-2) === '0' && words.at(-1) === 'n'),
	];
	t.true(await bus.send('e', 'x', 'n', 1));
	await Promise.all(dropped);
	await rest('e', 'x');
	await bus.send('e', 'x', 'n', 2);
	t.deepEqual(await result, {input: 1, message: 2});
});
