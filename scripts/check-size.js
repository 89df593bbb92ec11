// The minified, gzipped size of importing each bus alone in a browser, dependencies included.
import assert from 'node:assert/strict';
import {gzipSync} from 'node:zlib';
import {build} from 'esbuild';

const entries = [
	{name: 'CoreEmitter', file: 'core/index', budget: 14_500, mayUsePackages: false},
	{name: 'ChainEventEmitter', file: 'index', budget: 61_000, mayUsePackages: true},
];

/** Only a program that imports these steps carries them. */
const optional = ['branch', 'forEach', 'repeat', 'parallel'];

/** Each shares a chunk with far larger code, which a bundler has to drop. */
const small = ['TimeoutError', 'toDisposable', 'backoff', 'sequence', 'validate', 'listens'];
const smallBudget = 3000;

const bundle = (name, file, minify = true) =>
	build({
		stdin: {contents: `export {${name}} from "./dist/${file}.js";`, resolveDir: process.cwd()},
		bundle: true,
		minify,
		format: 'esm',
		platform: 'browser',
		write: false,
		metafile: true,
	});

const gzipped = ([{contents}]) => gzipSync(contents, {level: 9}).length;

async function optionalStepsIn(name, file) {
	const {outputFiles} = await bundle(name, file, false);
	return optional.filter(step => new RegExp(`^function ${step}\\d*\\(`, 'm').test(outputFiles[0].text));
}

for (const step of optional) {
	assert.deepEqual(await optionalStepsIn(step, 'index'), [step]);
}

for (const name of small) {
	const size = gzipped((await bundle(name, 'index')).outputFiles);
	assert.ok(size <= smallBudget, `${name} alone takes ${size} bytes gzipped, so it carries code that it does not use`);
}

for (const {name, file, budget, mayUsePackages} of entries) {
	const {outputFiles, metafile} = await bundle(name, file);
	const minifiedIn = folder =>
		Object.entries(Object.values(metafile.outputs)[0].inputs)
			.filter(([input]) => input.startsWith(folder))
			.reduce((sum, [, {bytesInOutput}]) => sum + bytesInOutput, 0);
	const size = gzipped(outputFiles);
	console.log(
		`${name}: ${size} bytes gzipped, of a budget of ${budget}. Minified: ${minifiedIn('dist/')} of our own, ${minifiedIn('node_modules/')} of dependencies.`,
	);
	assert.deepEqual(await optionalStepsIn(name, file), [], `${name} carries steps that it does not use`);
	assert.ok(size <= budget, `${name} is over its budget`);
	assert.ok(
		mayUsePackages || Object.keys(metafile.inputs).every(input => !input.includes('node_modules')),
		`${name} imports a package`,
	);
}
