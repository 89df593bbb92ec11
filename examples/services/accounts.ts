import {ChainEventEmitter} from 'chainbus';
import {QueueExecutor, startWorker} from 'chainbus/bullmq';

type User = {name: string; plan: string};

const address = {connection: process.env.REDIS_URL!, queue: 'accounts'};
const executor = new QueueExecutor(address);
const bus = new ChainEventEmitter<{'user:signup': User; 'user:upgrade': User}>({executor});

bus.work('user:signup', {
	name: 'create user',
	func({name}: User) {
		if (name === 'root') {
			throw new Error('that name is taken');
		}

		return {login: name.toLowerCase()};
	},
});

// Other services hear of these once they have succeeded, and of each user's in order.
bus.expose(['user:signup', 'user:upgrade'], {key: ({data}) => data.name});

const worker = await startWorker(bus, address);

// A real service would take these requests over HTTP.
process.on('message', ({event, user}: {event: 'user:signup' | 'user:upgrade'; user: User}) => {
	void bus.emitSettled(event, user).then(({status}) => process.send?.(`${event} of ${user.name} ${status}`));
});
process.once('disconnect', () => void Promise.all([worker.close(), executor.close()]));
process.send?.('started');
