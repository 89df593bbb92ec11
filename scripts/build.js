// Builds the ES modules into dist/, and the same files as CommonJS into dist/cjs/.
import {execFileSync} from 'node:child_process';
import {readdirSync, readFileSync, rmSync, writeFileSync} from 'node:fs';
import {createRequire} from 'node:module';
import path from 'node:path';
import {buildSync} from 'esbuild';
import {pageFiles} from '../source/inspector/server/page-files.js';
import {entries, manifest} from './entries.js';

const compiler = createRequire(import.meta.url).resolve('typescript/bin/tsc');
const compile = (...options) =>
	execFileSync(process.execPath, [compiler, '-p', 'tsconfig.build.json', ...options], {stdio: 'inherit'});

/** The dependencies that have no CommonJS build of their own. */
const esmOnly = ['p-queue'];

function relativeImport(from, to) {
	const relative = path.relative(path.dirname(from), to).replaceAll(path.sep, '/');
	return relative.startsWith('.') ? relative : `./${relative}`;
}

function licenseOf(folder) {
	const file = readdirSync(folder).find(name => /^licen[cs]e/i.test(name));
	return `/*! ${path.basename(folder)}\n\n${readFileSync(path.join(folder, file), 'utf8')}*/\n`;
}

/** Converts a dependency to CommonJS, with its own dependencies but for those that we share, and has dist/cjs/ require that. */
function vendor(name) {
	const target = `dist/cjs/${name}.vendor.js`;
	const {
		outputFiles: [{text}],
		metafile,
	} = buildSync({
		entryPoints: [name],
		external: Object.keys(manifest.dependencies).filter(other => other !== name),
		bundle: true,
		format: 'cjs',
		platform: 'node',
		metafile: true,
		write: false,
	});

	const folders = new Set(Object.keys(metafile.inputs).map(file => /.*node_modules\/(@[^/]+\/)?[^/]+/.exec(file)[0]));
	for (const file of readdirSync('dist/cjs', {recursive: true})
		.filter(file => file.endsWith('.js'))
		.map(file => path.join('dist/cjs', file))) {
		writeFileSync(
			file,
			readFileSync(file, 'utf8').replaceAll(`require("${name}")`, `require("${relativeImport(file, target)}")`),
		);
	}

	writeFileSync(target, [...folders].map(folder => licenseOf(folder)).join('') + text);
}

rmSync('dist', {recursive: true, force: true});

// The second pass checks the types.
compile('--noCheck');
compile(
	'--outDir',
	'dist/cjs',
	'--module',
	'commonjs',
	'--moduleResolution',
	'bundler',
	'--verbatimModuleSyntax',
	'false',
	'--declaration',
);
writeFileSync('dist/cjs/package.json', `${JSON.stringify({type: 'commonjs', sideEffects: manifest.sideEffects})}\n`);

for (const name of esmOnly) {
	vendor(name);
}

// The inspector's page is part of its code, so that it needs no package and survives an application's bundler.
const page = `async () => (${JSON.stringify(await pageFiles())})`;
writeFileSync('dist/inspector/server/page-files.js', `export const pageFiles = ${page};\n`);
writeFileSync('dist/cjs/inspector/server/page-files.js', `exports.pageFiles = ${page};\n`);

// Two declarations of a class with private fields would be two types, so both formats share one set.
// It is the CommonJS one, as an ES module can import that and not the reverse.
for (const {file} of entries) {
	writeFileSync(
		`dist/${file}.d.ts`,
		`export * from '${relativeImport(`dist/${file}.d.ts`, `dist/cjs/${file}.js`)}';\n`,
	);
}
