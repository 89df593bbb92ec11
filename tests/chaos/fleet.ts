import {fork} from 'node:child_process';
import {once} from 'node:events';

/** The worker processes of one queue. Each has a name of its own, under which it writes to the ledger. */
export function createFleet(directory, entry, options) {
	const workers = new Map();
	const problems = [];

	return {
		/** What went wrong with the processes themselves. */
		problems,
		async add() {
			const name = `worker ${workers.size + 1}`;
			const child = fork(
				new URL('worker-process.ts', import.meta.url),
				[JSON.stringify({directory, name, entry, options})],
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
		/** The names and process ids of those that have not been told to end. */
		living: () =>
			[...workers].filter(([, {isLeaving}]) => !isLeaving).map(([name, {child}]) => ({name, pid: child.pid})),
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
