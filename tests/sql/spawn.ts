import {fork} from 'node:child_process';
import {once} from 'node:events';

/** Starts short-process.ts. `ended` gives its exit code and what it has printed. */
export function spawnShort(t, {kind, address: place}, action) {
	const address = {...place, connectTimeout: 60_000};
	const child = fork(new URL('short-process.ts', import.meta.url), [JSON.stringify({kind, address, action})], {
		execArgv: ['--import=tsx'],
		stdio: ['ignore', 'pipe', 'inherit', 'ipc'],
	});
	t.teardown(() => child.kill('SIGKILL'));
	let output = '';
	child.stdout.on('data', chunk => (output += chunk));
	return {child, spoke: once(child, 'message'), ended: once(child, 'close').then(([code]) => ({code, output}))};
}
