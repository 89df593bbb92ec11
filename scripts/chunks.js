// Joins the compiled files into a few chunks, since Node takes longer to find and link a small file than to run it.
import {readFileSync} from 'node:fs';
import path from 'node:path';
import {rollup} from 'rollup';
import {pageFiles} from '../source/inspector/server/page-files.js';
import {root} from './entries.js';

/** Where the compiler leaves a file for each source file. */
export const compiled = path.join(root, 'dist/.compiled');

/**
The chunks of the main entry, of which a file joins the first that matches. They follow the layers, so that a smaller
entry loads only its own. Rollup divides the other files by the entries that share them.
*/
const layers = {
	// A bundler keeps the packages that a chunk imports, so the files that import them stay apart.
	packages: /^(common\/(monitor|trace)|executor\/admission\/(gate|heap|waiting-line))\./,
	executor: /^executor\//,
	common: /^(common|disposables|errors)\//,
	core: /^core\/(?!index\.)/,
	bus: /^bus\//,
};

const nameOf = id => path.relative(compiled, id).replaceAll(path.sep, '/');

const compiledFiles = {
	name: 'compiled-files',
	// The CommonJS files of the source stay as they are, beside the chunks that import them.
	resolveId(id, importer) {
		if (!id.endsWith('.cjs')) {
			return undefined;
		}

		const source = readFileSync(path.resolve(path.dirname(importer), id));
		this.emitFile({type: 'asset', fileName: `chunks/${path.basename(id)}`, source});
		return {id: `./${path.basename(id)}`, external: true};
	},
	async load(id) {
		// The inspector's page is part of its code, so that it needs no package and survives an application's bundler.
		if (nameOf(id) === 'inspector/server/page-files.js') {
			const code = `export const pageFiles = async () => (${JSON.stringify(await pageFiles())});`;
			return {code, map: {mappings: ''}};
		}

		return {code: readFileSync(id, 'utf8'), map: readFileSync(`${id}.map`, 'utf8')};
	},
};

/** Writes an entry for each of `files`, such as `flow/index`, and the chunks that they share. `output` goes to Rollup. */
export async function writeChunks(files, output) {
	const bundle = await rollup({
		input: Object.fromEntries(files.map(file => [file, path.join(compiled, `${file}.js`)])),
		external: id => !id.startsWith('.') && !path.isAbsolute(id),
		plugins: [compiledFiles],
		onwarn(warning) {
			throw new Error(warning.message);
		},
	});

	await bundle.write({
		manualChunks: id => Object.keys(layers).find(layer => layers[layer].test(nameOf(id))),
		chunkFileNames: 'chunks/[name].js',
		generatedCode: 'es2015',
		hoistTransitiveImports: false,
		minifyInternalExports: false,
		sourcemap: true,
		...output,
	});
	await bundle.close();
}
