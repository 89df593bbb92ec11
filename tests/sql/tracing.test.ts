import {ChainEventEmitter} from 'chainbus';
import {instrument} from 'chainbus/otel';
import {until} from '../helpers/index.js';
import {sdk} from '../seeing/sdk.js';
import {onBothDatabases} from './databases.js';

onBothDatabases('the spans of a job name the database as their messaging system', async (t, {kind, entry, address}) => {
	const otel = sdk();
	const executor = new entry.QueueExecutor(address);
	t.teardown(() => executor.close());
	const bus = new ChainEventEmitter({executor});
	instrument(bus, otel.providers);
	bus.work('order', {name: 'charge', func() {}});
	const worker = await entry.startWorker(bus, address);
	t.teardown(() => worker.close());
	await bus.emitAsync('order');

	const systems = () => otel.spans().flatMap(({attributes}) => attributes['messaging.system'] ?? []);
	await until(() => systems().length === 2);
	t.deepEqual(new Set(systems()), new Set([kind === 'postgres' ? 'postgresql' : 'sqlite']));
});
