import {readFileSync} from 'node:fs';
import path from 'node:path';

export const root = path.resolve(import.meta.dirname, '..');
export const manifest = JSON.parse(readFileSync(path.join(root, 'package.json'), 'utf8'));

/** The package's entry points, from the keys of `exports`. `./flow` is imported as `chainbus/flow`, and its `file` is `flow/index`. */
export const entries = Object.keys(manifest.exports)
	.filter(subpath => subpath !== './package.json')
	.map(subpath => ({
		subpath,
		name: subpath === '.' ? manifest.name : subpath.slice(2),
		specifier: path.posix.join(manifest.name, subpath),
		file: path.posix.join(subpath, 'index'),
	}));

/** The fields of package.json that lead each kind of tool to each entry. */
export const entryFields = {
	exports: {
		...Object.fromEntries(
			entries.map(({subpath, file}) => [
				subpath,
				{
					// Node and bundlers can `require` an ES module, so they get one copy of the code however it is asked for.
					'module-sync': `./dist/${file}.js`,
					module: `./dist/${file}.js`,
					require: `./dist/cjs/${file}.js`,
					default: `./dist/${file}.js`,
				},
			]),
		),
		'./package.json': './package.json',
	},
	// For `moduleResolution: node10`, which does not read `exports`.
	typesVersions: {
		'*': Object.fromEntries(
			entries.filter(({subpath}) => subpath !== '.').map(({name, file}) => [name, [`./dist/cjs/${file}.d.ts`]]),
		),
	},
};
