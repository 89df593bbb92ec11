// The minified, gzipped size of importing each bus alone in a browser, dependencies included.
import assert from 'node:assert/strict';
import {existsSync} from 'node:fs';
import {gzipSync} from 'node:zlib';
import {build} from 'esbuild';

const entries = [
	{name: 'CoreEmitter', file: 'core/index', budget: 14_500, mayUsePackages: false},
	{name: 'ChainEventEmitter', file: 'index', budget: 56_000, mayUsePackages: true},
];

/** Only a program that imports these steps carries them. */
const optional = ['branch', 'for-each', 'repeat', 'parallel', 'parts'].map(name => `dist/executor/steps/${name}.js`);

for (const {name, file, budget, mayUsePackages} of entries) {
	const {outputFiles, metafile} = await build({
		stdin: {contents: `export {${name}} from "./dist/${file}.js";`, resolveDir: process.cwd()},
		bundle: true,
		minify: true,
		format: 'esm',
		platform: 'browser',
		write: false,
		metafile: true,
	});

	const minifiedIn = folder =>
		Object.entries(Object.values(metafile.outputs)[0].inputs)
			.filter(([input]) => input.startsWith(folder))
			.reduce((sum, [, {bytesInOutput}]) => sum + bytesInOutput, 0);
	const size = gzipSync(outputFiles[0].contents, {level: 9}).length;
	console.log(
		`${name}: ${size} bytes gzipped, of a budget of ${budget}. Minified: ${minifiedIn('dist/')} of our own, ${minifiedIn('node_modules/')} of dependencies.`,
	);
	for (const step of optional) {
		assert.ok(existsSync(step), `${step} has moved`);
		assert.equal(minifiedIn(step), 0, `${name} carries ${step}`);
	}

	assert.ok(size <= budget, `${name} is over its budget`);
	assert.ok(
		mayUsePackages || Object.keys(metafile.inputs).every(input => !input.includes('node_modules')),
		`${name} imports a package`,
	);
}
