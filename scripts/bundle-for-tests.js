/*
Tests start some hundreds of processes, and loading the source file by file through tsx takes each of them several times
as long as loading a few chunks. So the source is bundled once, with source maps for stacks and for the coverage.
*/
import {readdirSync, readFileSync, rmSync, writeFileSync} from 'node:fs';
import path from 'node:path';
import {build} from 'esbuild';
import {entries, root} from './entries.js';

const directory = path.join(root, '.test-bundle');

/** The files that tests import as `source/…`. They share chunks with the entries, so no class exists twice. */
function innerFiles() {
	const folders = readdirSync(path.join(root, 'tests')).filter(folder => folder !== 'stacks');
	return folders
		.flatMap(folder => readdirSync(path.join(root, 'tests', folder), {recursive: true, withFileTypes: true}))
		.filter(file => file.name.endsWith('.ts'))
		.flatMap(file => [
			...readFileSync(path.join(file.parentPath, file.name), 'utf8').matchAll(/from '(source\/.+)\.js'/g),
		])
		.map(([, name]) => `${name}.ts`);
}

/** The inspector finds the source of its page beside `page-files.js`, and a CommonJS file needs the real `require`. */
const leaveInPlace = {
	name: 'leave-in-place',
	setup(bundler) {
		bundler.onResolve({filter: /\/page-files\.js$|\.cjs$/}, ({path: name, resolveDir}) => ({
			path: path.join(resolveDir, name),
			external: true,
		}));
	},
};

/** Gives the environment in which tsx finds the bundle in place of the source. */
export async function bundleForTests() {
	rmSync(directory, {recursive: true, force: true});
	await build({
		absWorkingDir: root,
		entryPoints: [...new Set([...entries.map(({file}) => `source/${file}.ts`), ...innerFiles()])],
		outbase: 'source',
		outdir: directory,
		bundle: true,
		splitting: true,
		treeShaking: false,
		keepNames: true,
		format: 'esm',
		platform: 'node',
		target: 'node20',
		packages: 'external',
		plugins: [leaveInPlace],
		sourcemap: true,
		logLevel: 'warning',
	});

	const tsconfig = path.join(directory, 'tsconfig.json');
	const paths = {chainbus: ['./index.js'], 'chainbus/*': ['./*/index.js'], 'source/*': ['./*']};
	writeFileSync(tsconfig, JSON.stringify({extends: '../tsconfig.json', compilerOptions: {paths}}));
	return {TSX_TSCONFIG_PATH: tsconfig};
}
