// Does one thing on a database, and leaves it to the process to end.
import {ChainEventEmitter} from 'chainbus';

const {kind, action, address} = JSON.parse(process.argv[2]);
const entry = await import(`chainbus/${kind}`);
const busOn = executor => {
	const bus = new ChainEventEmitter({executor});
	bus.work('double', {name: 'double', func: value => value * 2});
	return bus;
};

const actions = {
	async migrate() {
		// All begin together.
		process.send('loaded');
		await new Promise(resolve => process.once('message', resolve));
		await entry.migrate(address);
	},
	async submit() {
		process.send('loaded');
		console.log(await busOn(new entry.QueueExecutor(address)).emitAsync('double', 21, {id: 'A'}));
	},
	async work() {
		const bus = new ChainEventEmitter();
		bus.work('double', {
			name: 'double',
			func(value) {
				void worker.close();
				return value * 2;
			},
		});
		const worker = await entry.startWorker(bus, {...address, pollInterval: 600_000, stalledInterval: 600_000});
		process.send('started');
	},
};

await actions[action]();
