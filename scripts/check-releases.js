// Runs the tests, type tests and examples of each release, unchanged, against today's build. Arguments go to AVA.
import assert from 'node:assert/strict';
import {execFileSync} from 'node:child_process';
import {cpSync, readFileSync, rmSync, symlinkSync} from 'node:fs';
import path from 'node:path';
import {releases} from '../tests/releases/releases.js';
import {createConsumer, root} from './consumer.js';

for (const [commit, exceptions] of Object.entries(releases)) {
	const {directory, write} = createConsumer();
	const inside = name => path.join(directory, name);
	const node = (...parameters) => execFileSync(process.execPath, parameters, {cwd: directory, stdio: 'inherit'});
	const archive = execFileSync(
		'git',
		['archive', commit, 'tests', 'examples', 'docs', 'README.md', 'ava.config.js', 'tsconfig.json'],
		{cwd: root, maxBuffer: Infinity},
	);
	execFileSync('tar', ['-x', '-C', directory], {input: archive});

	// Without its `paths`, and beside today's package.json, the name `chainbus` leads to today's build.
	const {compilerOptions, exclude} = JSON.parse(
		readFileSync(inside('tsconfig.json'), 'utf8').replaceAll(/^\s*\/\/.*/gm, ''),
	);
	write('tsconfig.json', {compilerOptions: {...compilerOptions, paths: undefined}, include: ['examples'], exclude});
	cpSync(path.join(root, 'package.json'), inside('package.json'));
	cpSync(path.join(root, 'dist'), inside('dist'), {recursive: true});
	symlinkSync(path.join(root, 'node_modules'), inside('node_modules'));

	for (const {file, title} of exceptions) {
		assert.ok(
			readFileSync(inside(file), 'utf8')
				.replaceAll("\\'", "'")
				.includes(title ?? ''),
			`${file} of ${commit} has no test "${title}"`,
		);
		if (title === undefined) {
			rmSync(inside(file));
		}
	}

	node('node_modules/typescript/bin/tsc');
	node('node_modules/typescript/bin/tsc', '-p', 'tests/types');
	node(
		'node_modules/ava/entrypoints/cli.mjs',
		...exceptions.flatMap(({title}) => (title === undefined ? [] : [`--match=!${title}`])),
		...process.argv.slice(2),
	);
	console.log(
		`Today's build passes the tests, type tests and examples of ${commit}, but for ${exceptions.length} listed in tests/releases/releases.js`,
	);
}
