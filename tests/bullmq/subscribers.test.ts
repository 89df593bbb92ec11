import {test} from './harness.js';
import {local} from './local.js';
import {crm, services} from '../suite/harness/services.js';

test('a worker with `from` does not start if it cannot register', async t => {
	const {worker, server} = await local(t, services().define);

	await server.stop();
	await t.throwsAsync(worker({...crm, connectTimeout: 50}), {code: 'REDIS_UNREACHABLE'});
});

test('a service whose queue refuses is named, holds no slot, and is let go of by unsubscribe', async t => {
	const {define, got} = services();
	const {producer, worker, server} = await local(t, define);
	await worker(crm);
	await server.call('ACL', 'SETUSER', 'accounts', 'on', 'nopass', '~bull:test:*', '+@all');
	const {errors} = await worker({connection: {...server.connection, username: 'accounts', password: 'any'}});
	const {bus, executor} = producer();
	const result = bus.emitAsync('user:signup', {email: 'a'});
	await got(1);
	t.regex(errors[0].message, /queue "crm" refuses the jobs of its subscribers/);

	await executor.unsubscribe('crm', 'contact');
	t.is(await result, 7);
	t.is(errors.length, 1);
});
