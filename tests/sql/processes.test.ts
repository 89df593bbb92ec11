import {ChainEventEmitter} from 'chainbus';
import {until} from '../helpers/index.js';
import {onBothDatabases} from './databases.js';
import {spawnShort} from './spawn.js';

function busOn(t, {entry, address}) {
	const executor = new entry.QueueExecutor(address);
	t.teardown(() => executor.close());
	const bus = new ChainEventEmitter({executor});
	bus.work('double', {name: 'double', func: value => value * 2});
	return {bus, executor};
}

onBothDatabases('a process lives while it awaits a result, and then ends with its executor open', async (t, site) => {
	const {bus, executor} = busOn(t, site);
	const {spoke, ended} = spawnShort(t, site, 'submit');
	await spoke;
	await until(() => executor.job('double', 'A'));
	const worker = await site.entry.startWorker(bus, site.address);
	t.teardown(() => worker.close());
	t.deepEqual(await ended, {code: 0, output: '42\n'});
});

onBothDatabases('an idle worker lives on, is woken by another process, and ends once closed', async (t, site) => {
	const {spoke, ended} = spawnShort(t, site, 'work');
	await spoke;
	t.is(await busOn(t, site).bus.emitAsync('double', 4), 8);
	t.is((await ended).code, 0);
});
