import {fork} from 'node:child_process';
import {once} from 'node:events';

/**
Starts worker-process.ts, and resolves when its worker has started or the process has died. The locks of a site's processes
last a second, so that another worker soon takes up their jobs. `errors` and `warnings` are what it has logged.
*/
export async function spawnWorker(t, settings) {
	const child = fork(new URL('worker-process.ts', import.meta.url), [JSON.stringify(settings)], {
		execArgv: ['--import=tsx'],
	});
	const exit = once(child, 'exit');
	function kill() {
		child.kill('SIGKILL');
		return exit;
	}

	t.teardown(kill);

	const logged = {errors: [], warnings: []};
	await new Promise<void>((resolve, reject) => {
		child.on('message', message => {
			if (message === 'ready') {
				resolve();
			} else {
				logged[message.list].push(message.entry);
			}
		});

		// A job may kill its worker before that has said a word, but an exit code means that it could not start.
		child.on('exit', code => (code ? reject(new Error(`The worker's process exited with ${code}`)) : resolve()));
	});

	return {
		...logged,
		kill,
		exit,
		signal: name => child.kill(name),
		/** Gives the exit code of a process that was told to close its worker and its executor, and nothing else. */
		async close() {
			child.send('close');
			const [code] = await exit;
			return code;
		},
	};
}
