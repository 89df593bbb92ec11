import {fork} from 'node:child_process';
import {once} from 'node:events';

const settings = {concurrency: 8, workerOptions: {lockDuration: 1500, stalledInterval: 250}};

/** The worker processes of one queue. Each has a name of its own, under which it writes to the ledger. */
export function createFleet(directory, address) {
	const workers = new Map();
	const problems = [];

	return {
		/** What went wrong with the processes themselves. */
		problems,
		async add() {
			const name = `worker ${workers.size + 1}`;
			const child = fork(
				new URL('worker-process.ts', import.meta.url),
				[JSON.stringify({directory, name, options: {...address, ...settings}})],
				{execArgv: ['--import=tsx']},
			);
			const worker = {child, exit: once(child, 'exit'), isLeaving: false};
			workers.set(name, worker);
			child.on('exit', (code, signal) => {
				if (!worker.isLeaving || (code ?? 0) !== 0) {
					problems.push(`${name} ended by itself, with ${code ?? signal}`);
				}
			});
			await Promise.race([once(child, 'message'), worker.exit]);
		},
		signal: (name, signal) => workers.get(name).child.kill(signal),
		async kill(name) {
			const worker = workers.get(name);
			worker.isLeaving = true;
			worker.child.kill('SIGKILL');
			await worker.exit;
		},
		/** Resolves when every process has closed its worker, and then had nothing left to keep it alive. */
		close: () =>
			Promise.all(
				[...workers.values()].map(worker => {
					if (worker.child.connected) {
						worker.isLeaving = true;
						worker.child.send('close');
					}

					return worker.exit;
				}),
			),
		dispose() {
			return Promise.all([...workers.keys()].map(name => this.kill(name)));
		},
	};
}
