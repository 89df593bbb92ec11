import {ChainEventEmitter} from 'chainbus';
import {startWorker} from 'chainbus/bullmq';

// Services share no code, so this one declares what it reads of the events.
type Contact = {name: string; plan: string};

const bus = new ChainEventEmitter<{'user:signup': Contact; 'user:upgrade': Contact}>();

bus.subscribe('user:*', {
	name: 'update contact',
	retry: 5,
	func({data}) {
		process.send?.(`${data.name} is on the ${data.plan} plan`);
	},
});

// From here on Redis keeps this subscriber's jobs, whether the service is up or not.
const worker = await startWorker(bus, {connection: process.env.REDIS_URL!, queue: 'crm', from: ['accounts']});

process.once('disconnect', () => void worker.close());
process.send?.('started');
