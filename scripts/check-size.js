// The minified, gzipped size of importing ChainEventEmitter alone in a browser, dependencies included.
import assert from 'node:assert/strict';
import {gzipSync} from 'node:zlib';
import {build} from 'esbuild';

// Just above the size reached, so that growth is a decision.
const budget = 31_300;

const {outputFiles, metafile} = await build({
	stdin: {contents: 'export {ChainEventEmitter} from "./dist/index.js";', resolveDir: process.cwd()},
	bundle: true,
	minify: true,
	format: 'esm',
	platform: 'browser',
	write: false,
	metafile: true,
});

const minifiedIn = folder => Object.entries(Object.values(metafile.outputs)[0].inputs).filter(([file]) => file.startsWith(folder)).reduce((sum, [, {bytesInOutput}]) => sum + bytesInOutput, 0);
const size = gzipSync(outputFiles[0].contents, {level: 9}).length;
console.log(`ChainEventEmitter: ${size} bytes gzipped, of a budget of ${budget}. Minified: ${minifiedIn('dist/')} of our own, ${minifiedIn('node_modules/')} of dependencies.`);
assert.ok(size <= budget, 'The bundle is over its budget');
