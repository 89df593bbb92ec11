import {execFile} from 'node:child_process';
import {mkdirSync, mkdtempSync, rmSync, writeFileSync} from 'node:fs';
import path from 'node:path';
import {promisify} from 'node:util';

const root = path.resolve(import.meta.dirname, '../..');
const compilerOptions = {
	strict: true,
	noEmit: true,
	skipLibCheck: true,
	target: 'es2022',
	module: 'nodenext',
	lib: ['es2022'],
	types: [],
	paths: {chainbus: [path.join(root, 'dist/index.d.ts')]},
};

/** Has `tsc` check a program against the build, and gives its own count of seconds and of type instantiations. An error in the program rejects. */
export async function measure(source) {
	const cache = path.join(root, 'node_modules/.cache');
	mkdirSync(cache, {recursive: true});
	const directory = mkdtempSync(path.join(cache, 'types-'));
	try {
		writeFileSync(path.join(directory, 'program.mts'), source);
		writeFileSync(path.join(directory, 'tsconfig.json'), JSON.stringify({compilerOptions, files: ['program.mts']}));
		const {stdout} = await promisify(execFile)(process.execPath, [
			path.join(root, 'node_modules/typescript/bin/tsc'),
			'-p',
			directory,
			'--extendedDiagnostics',
		]);
		const figure = label => Number(new RegExp(`^${label}: +([\\d.]+)`, 'm').exec(stdout)[1]);
		return {seconds: figure('Check time'), instantiations: figure('Instantiations')};
	} finally {
		rmSync(directory, {recursive: true});
	}
}
