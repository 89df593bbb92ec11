import {inProcess, onEveryExecutor, onEveryStore, processWork} from './harness/index.js';
import {checkCase, stepCases} from './cases/steps.js';

for (const title of Object.keys(stepCases())) {
	async function play(t, start, options?, prepare?) {
		const lines = [];
		const expected = stepCases(async line => void lines.push(line))[title];
		const {bus, executor} = await start(bus => bus.work('e', expected.work), options);
		prepare?.(executor);
		checkCase(t, expected, await bus.emitSettled('e', expected.input), lines);
	}

	onEveryExecutor(title, play);

	// A monitor sends every step the supervised way, so both of the runner's ways are held to the same cases.
	inProcess(`${title}, when queued and monitored`, (t, start) =>
		play(t, start, {concurrency: 1}, executor => executor.monitor.on('start', () => {})),
	);
}

onEveryStore("no case leaves anything behind that keeps a closed worker's process alive", async (t, start) => {
	const {bus, spawnWorker, lines, clearLog} = await start(processWork, {isWorking: false});
	const process = await spawnWorker();
	for (const [title, expected] of Object.entries(stepCases())) {
		checkCase(t, expected, await bus.emitSettled(title, expected.input), lines());
		clearLog();
	}

	t.is(await process.close(), 0);
});
