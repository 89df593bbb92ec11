import {test, until} from './harness.js';
import {local, shop} from './local.js';
import {addedTo} from './signups.js';

const writes = field => words => words.some(word => word.includes(field));
const points = {
	'after the rollback is stored': writes('chainbus:rollback'),
	'after an undo': writes('chainbus:undone:'),
	"after the subscriber's job is queued": writes('chainbus:told:first'),
};

for (const [point, isLast] of Object.entries(points)) {
	test(`a worker that is cut off for good ${point} leaves one job for a failure subscriber`, async t => {
		const {define, broken} = shop();
		const heard = [];
		const {producer, worker, proxy, client} = await local(t, bus => {
			define(bus);
			bus.subscribe('order', {name: 'alert', func: ({error}) => void heard.push(error.message)}, {on: 'failure'});
		});
		const [{bus, executor}, link] = [producer(), await proxy()];
		broken.add('ship');
		await worker({
			connection: link.connection,
			connectTimeout: 200,
			lockDuration: 500,
			workerOptions: {skipStalledCheck: true},
		});
		const dropped = link.dropReply(isLast);
		await bus.enqueue('order', 1, {id: 'x'});
		await dropped;
		await link.dispose();

		await worker({stalledInterval: 100});
		await t.throwsAsync(executor.result('order', 'x'), {message: 'ship is down'});
		await until(async () => (await executor.job('order', 'alert/x'))?.status === 'completed');
		t.deepEqual(heard, ['ship is down']);
		t.is(await addedTo(client(), 'test'), 2);
	});
}
