// From source, the page is bundled when it is first asked for. The build puts the finished bundle in this file's place.
import {readFile} from 'node:fs/promises';
import {fileURLToPath} from 'node:url';
import {build} from 'esbuild';

let bundled;

async function bundle() {
	const license = await readFile(new URL('LICENSE', import.meta.resolve('preact/package.json')), 'utf8');
	const {
		outputFiles: [script, style],
	} = await build({
		entryPoints: ['main.tsx', 'style.css'].map(name => fileURLToPath(new URL(`../page/${name}`, import.meta.url))),
		banner: {js: `/*! preact\n\n${license}*/`},
		bundle: true,
		minify: true,
		format: 'esm',
		target: ['chrome123', 'firefox120', 'safari17.5'],
		outdir: 'page',
		write: false,
	});

	return {script: script.text, style: style.text};
}

export const pageFiles = () => (bundled ??= bundle());
