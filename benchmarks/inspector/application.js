// An application that makes 10,000 runs a second, and tells its parent what that took.
import {once} from 'node:events';
import {monitorEventLoopDelay} from 'node:perf_hooks';
import {setTimeout as pause} from 'node:timers/promises';
import {ChainEventEmitter} from 'chainbus';
import {startInspector} from 'chainbus/inspector';
import {settledHeap} from '../harness.js';

const perSecond = 10_000;
const {options, failEvery} = JSON.parse(process.argv[2]);

const bus = new ChainEventEmitter();
bus.on('order', (data, event, next) => next());
bus.listen('order', () => {});
bus.work('order', [
	{name: 'reserve', func() {}, undo() {}},
	{
		name: 'charge',
		async func({number}) {
			if (number % failEvery === 0) {
				throw new Error('declined');
			}
		},
	},
]);

let [started, ended] = [0, 0];

/** Emits what is due, catching up by 500 at a time. A machine that cannot keep up shows a lower rate. */
async function load(seconds) {
	const delay = monitorEventLoopDelay({resolution: 1});
	const [since, before, cpuBefore] = [performance.now(), started, process.cpuUsage()];
	delay.enable();
	while (performance.now() - since < seconds * 1000) {
		await pause(1);
		const due = Math.min(started + 500, before + ((performance.now() - since) * perSecond) / 1000);
		while (started < due) {
			bus.emitSettled('order', {number: ++started, item: 'teapot'}).then(() => ended++);
		}
	}

	await bus.drain();
	delay.disable();
	const [elapsed, {user, system}] = [performance.now() - since, process.cpuUsage(cpuBefore)];
	return {
		rate: ((ended - before) * 1000) / elapsed,
		cpu: (user + system) / (ended - before),
		p99: delay.percentile(99) / 1e6,
		longest: delay.max / 1e6,
		heap: await settledHeap(),
	};
}

const inspector = options && (await startInspector(bus, options));
process.send({url: inspector?.url});
await once(process, 'message');

// This warms the code up and fills the history.
const warm = await load(5);
process.send('warm');
await once(process, 'message');

const rounds = [];
for (let round = 0; round < 4; round++) {
	rounds.push(await load(5));
}

process.send({warm, rounds});
