import {spawn} from 'node:child_process';
import {once} from 'node:events';
import {asServerUser, findProgram} from './programs.js';

/** PostgreSQL stops at once on this signal as if it had crashed, but leaves no process and no shared memory behind. */
export const atOnce = 'SIGQUIT';

const running = new Map();
process.on('exit', () => {
	for (const [child, signal] of running) {
		child.kill(signal);
	}
});

/** Resolves when the server has logged that it is ready. `log()` gives the end of what it has logged. */
export async function startServerProcess(name, parameters, readyLine, lastSignal) {
	const child = spawn(findProgram(name), parameters, {...asServerUser(), stdio: ['ignore', 'ignore', 'pipe']});
	running.set(child, lastSignal);
	child.on('exit', () => running.delete(child));
	let output = '';
	await new Promise<void>((resolve, reject) => {
		child.on('error', reject).on('close', () => reject(new Error(`${name} did not start:\n${output}`)));
		child.stderr.on('data', chunk => {
			output = (output + chunk).slice(-100_000);
			if (readyLine.test(output.slice(-chunk.length - 100))) {
				resolve();
			}
		});
	});

	return {
		pid: child.pid,
		log: () => output,
		async stop(signal = lastSignal) {
			if (running.has(child) && child.kill(signal)) {
				await once(child, 'exit');
			}
		},
	};
}
