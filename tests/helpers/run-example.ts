import {execFile} from 'node:child_process';
import {promisify} from 'node:util';

/** What an example prints. It has to exit by itself, and cleanly. */
export async function runExample(t, name) {
	const {stdout, stderr} = await promisify(execFile)(process.execPath, ['--import=tsx', `examples/${name}/main.ts`], {
		timeout: 60_000,
	});
	t.is(stderr, '');
	return stdout;
}
