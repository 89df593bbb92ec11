import {appendFileSync, existsSync, mkdtempSync, readFileSync, rmSync, writeFileSync} from 'node:fs';
import {tmpdir} from 'node:os';
import path from 'node:path';
import {setTimeout as pause} from 'node:timers/promises';
import {until} from '../../helpers/index.js';

/** How steps in any process talk to a test: `log(line)` tells it something, and `opened(name)` waits for its `open(name)`. */
export const logForSteps = directory => ({
	log: line => appendFileSync(path.join(directory, 'log'), `${line}\n`),
	async opened(name, signal?) {
		while (!existsSync(path.join(directory, `opened ${name}`))) {
			await pause(10, undefined, {signal});
		}
	},
});

/** A log in a folder, which outlives a process that is killed. */
export function sharedLog(t) {
	const directory = mkdtempSync(path.join(tmpdir(), 'chainbus-test-'));
	t.teardown(() => rmSync(directory, {recursive: true}));

	const file = path.join(directory, 'log');
	const lines = () => readFileSync(file, 'utf8').split('\n').slice(0, -1);
	const clearLog = () => writeFileSync(file, '');
	clearLog();
	return {
		directory,
		forSteps: logForSteps(directory),
		forTest: {
			lines,
			clearLog,
			logged: line => until(() => lines().includes(line)),
			open: name => writeFileSync(path.join(directory, `opened ${name}`), ''),
		},
	};
}
