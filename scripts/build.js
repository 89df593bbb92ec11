// Builds the ES modules into dist/, and the same code as CommonJS into dist/cjs/, each as a few shared chunks.
import {execFileSync} from 'node:child_process';
import {chmodSync, existsSync, readdirSync, readFileSync, rmSync, writeFileSync} from 'node:fs';
import {createRequire} from 'node:module';
import path from 'node:path';
import {buildSync} from 'esbuild';
import {compiled, writeChunks} from './chunks.js';
import {entries, manifest} from './entries.js';
import {pureDeclarations} from './pure-declarations.js';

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

/** Converts a dependency to CommonJS, with its own dependencies but for those that we share. Gives its path from a chunk. */
function vendor(name) {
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
	writeFileSync(`dist/cjs/${name}.vendor.js`, [...folders].map(folder => licenseOf(folder)).join('') + text);
	return `../${name}.vendor.js`;
}

rmSync('dist', {recursive: true, force: true});

// The second pass checks the types. Comments stay in the declarations and in the source maps.
compile('--outDir', compiled, '--noCheck', '--removeComments', '--sourceMap', '--inlineSources');
compile('--outDir', 'dist/cjs', '--declaration', '--emitDeclarationOnly');
writeFileSync('dist/cjs/package.json', `${JSON.stringify({type: 'commonjs', sideEffects: manifest.sideEffects})}\n`);

const files = entries.map(({file}) => file);
const commands = existsSync('source/cli/main.ts') ? ['cli/main'] : [];

await writeChunks([...files, ...commands], {dir: 'dist', format: 'es', plugins: [pureDeclarations]});
await writeChunks(files, {
	dir: 'dist/cjs',
	format: 'cjs',
	esModule: true,
	interop: 'auto',
	// Jest has no `import()` without a flag.
	dynamicImportInCjs: false,
	paths: Object.fromEntries(esmOnly.map(name => [name, vendor(name)])),
});
rmSync(compiled, {recursive: true});

for (const command of commands) {
	chmodSync(`dist/${command}.js`, 0o755);
}

// Two declarations of a class with private fields would be two types, so both formats share one set.
// It is the CommonJS one, as an ES module can import that and not the reverse.
for (const file of files) {
	writeFileSync(
		`dist/${file}.d.ts`,
		`export * from '${relativeImport(`dist/${file}.d.ts`, `dist/cjs/${file}.js`)}';\n`,
	);
}
