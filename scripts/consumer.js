import assert from 'node:assert/strict';
import {execFileSync} from 'node:child_process';
import {mkdtempSync, rmSync, writeFileSync} from 'node:fs';
import {tmpdir} from 'node:os';
import path from 'node:path';
import {manifest, root} from './entries.js';

export {root};

/** A development dependency at the version that this project uses. */
export const pinned = name => `${name}@${manifest.devDependencies[name]}`;

/** The lowest version that a peer's range allows. */
export function lowestPeer(name) {
	const range = manifest.peerDependencies[name];
	const versions = range.split('||').map(part => /^\s*(?:\^|~|>=)?(\d+\.\d+\.\d+)(?:\s+<\S+)?\s*$/.exec(part)?.[1]);
	assert.ok(versions.every(Boolean), `Expected a range such as ^1.2.3 || >=2.0.0, got ${range}`);
	return versions.sort((a, b) => a.localeCompare(b, 'en', {numeric: true}))[0];
}

/** Packing builds first, unless `IS_BUILT=1` says that dist/ is up to date. */
const packOptions = ['--json', '--silent', ...(process.env.IS_BUILT === '1' ? ['--ignore-scripts'] : [])];

/** An empty project outside the checkout, as a user would have. It is removed when the process ends. */
export function createConsumer() {
	const directory = mkdtempSync(path.join(tmpdir(), 'chainbus-consumer-'));
	process.on('exit', () => rmSync(directory, {recursive: true, force: true}));

	function run(command, ...parameters) {
		try {
			return execFileSync(command, parameters, {cwd: directory, encoding: 'utf8', stdio: 'pipe', timeout: 600_000});
		} catch (error) {
			throw new Error(`${command} ${parameters.join(' ')} failed:\n${error.stdout}${error.stderr}`, {cause: error});
		}
	}

	const write = (name, content) =>
		writeFileSync(path.join(directory, name), typeof content === 'string' ? content : JSON.stringify(content));
	write('package.json', {name: 'consumer', private: true, type: 'module'});

	return {
		directory,
		write,
		node: (...parameters) => run(process.execPath, ...parameters),
		install: (...packages) => run('npm', 'install', '--no-audit', '--no-fund', ...packages),
		pack: () => path.join(directory, JSON.parse(run('npm', 'pack', ...packOptions, root))[0].filename),
		compile(compilerOptions, include) {
			write('tsconfig.json', {
				compilerOptions: {strict: true, target: 'es2022', module: 'nodenext', ...compilerOptions},
				include,
			});
			run(process.execPath, path.join(root, 'node_modules/typescript/bin/tsc'));
		},
	};
}
