import {spawn} from 'node:child_process';
import {EventEmitter} from 'node:events';
import {fileURLToPath} from 'node:url';
import {run} from 'source/cli/run.js';

const script = fileURLToPath(new URL('main-process.ts', import.meta.url));

export const urlOf = connection =>
	typeof connection === 'string' ? connection : `redis://${connection.host}:${connection.port}`;

/** The options that lead to a site's store, without its queue. */
export const placeOf = ({connection, prefix, schema}) => [
	...['--connection', urlOf(connection)],
	...(prefix ? ['--prefix', prefix] : []),
	...(schema ? ['--schema', schema] : []),
];

/** Starts the command in this process. `onOutput(text, host)` hears all that it writes, and `host.emit` sends it a signal. */
export function begin(words, {env = {}, terminal = {}, onOutput = (_text, _host) => {}} = {}) {
	const written = {stdout: '', stderr: ''};
	const stream = name => ({
		...terminal,
		write(text) {
			written[name] += text;
			onOutput(text, host);
		},
	});
	const host = Object.assign(new EventEmitter(), {
		argv: [process.execPath, script, ...words],
		env,
		stdout: stream('stdout'),
		stderr: stream('stderr'),
	});
	return {host, written, ending: run(host).then(code => ({code, ...written}))};
}

export const chainbus = (words, settings?) => begin(words, settings).ending;

/** Starts the command as a process of its own. */
export function spawned(t, words, env = {}) {
	const child = spawn(process.execPath, ['--import=tsx', script, ...words], {
		env: {...process.env, CHAINBUS_CONNECTION: '', NODE_NO_WARNINGS: '1', ...env},
	});
	t.teardown(() => child.kill('SIGKILL'));
	const written = {stdout: '', stderr: ''};
	for (const name of ['stdout', 'stderr']) {
		child[name].on('data', text => {
			written[name] += text;
		});
	}

	const ending = new Promise(resolve => {
		child.on('close', code => resolve({code, ...written}));
	});
	return {child, written, ending};
}
