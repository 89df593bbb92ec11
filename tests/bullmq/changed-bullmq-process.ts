// Uses a queue through a copy of BullMQ with the changes that its arguments name, and tells its parent what came of that.
import {createRequire} from 'node:module';
import {recordingLogger, until} from '../helpers/index.js';

const {connection, changes, scenario} = JSON.parse(process.argv[2]);

// BullMQ is CommonJS, so the copy is made as its files are loaded.
const Module = createRequire(import.meta.url)('node:module');
const {_compile: compile} = Module.prototype;
const unused = new Set(changes);
Module.prototype._compile = function (code, file, ...rest) {
	for (const change of file.includes('/node_modules/bullmq/') ? changes : []) {
		if (code.includes(change[0])) {
			code = code.replaceAll(change[0], change[1]);
			unused.delete(change);
		}
	}

	return compile.call(this, code, file, ...rest);
};

const {ChainEventEmitter} = await import('chainbus');
const {QueueExecutor, startWorker} = await import('chainbus/bullmq');
if (unused.size > 0) {
	throw new Error(`BullMQ has no ${[...unused].map(([text]) => text)}`);
}

const {logger, errors} = recordingLogger();
const address = {connection, queue: 'test', logger};
const executor = new QueueExecutor({...address, keep: 86_400_000});
const bus = new ChainEventEmitter({executor, logger});
const ran = [];
bus.work('e', {name: 'run', func: data => void ran.push(data)});
const outcomeOf = promise =>
	promise.then(
		() => 'done',
		({code, message}) => ({code, message}),
	);

const scenarios = {
	async use() {
		const enqueued = await outcomeOf(bus.enqueue('e', 'tomorrow', {delay: 86_400_000}));
		const listed = await outcomeOf(executor.jobs());
		const starting = startWorker(bus, address);
		const started = await outcomeOf(starting);
		if (started === 'done') {
			await bus.emitAsync('e', 'now');
			await (await starting).close();
		}

		return {enqueued, listed, started};
	},
	async list() {
		return {listed: await outcomeOf(executor.jobs())};
	},
	async startEarly() {
		const worker = await startWorker(bus, {...address, connectTimeout: 200});
		process.send('started');
		const refusals = () => errors.filter(({error}) => error?.code === 'BULLMQ_UNSUPPORTED');
		await until(() => refusals().length > 0);
		await worker.close();
		return {refusals: refusals().length};
	},
};

const outcome = await scenarios[scenario]();
await executor.close();
process.send({...outcome, ran}, () => process.disconnect());
