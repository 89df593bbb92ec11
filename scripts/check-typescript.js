// Compiles the type tests against the packed package with the lowest and the newest TypeScript, the package's own declarations included.
import assert from 'node:assert/strict';
import {readFileSync} from 'node:fs';
import path from 'node:path';
import {createConsumer, pinned, root} from './consumer.js';

const lowest = '5.4';
const read = name => readFileSync(path.join(root, name), 'utf8');
assert.ok(
	read('docs/reference/types.md').includes(`TypeScript ${lowest} or later`),
	`docs/reference/types.md does not give ${lowest} as the lowest TypeScript`,
);

const tests = ['released.ts', 'inference.ts'];
const tarball = createConsumer().pack();
for (const version of [lowest, 'latest']) {
	const consumer = createConsumer();
	consumer.install(tarball, `typescript@${version}`, pinned('expect-type'));
	for (const name of tests) {
		consumer.write(name, read(`tests/types/${name}`));
	}

	consumer.write('flow.ts', "export * from 'chainbus/flow';");
	const compiler = 'node_modules/typescript/bin/tsc';
	consumer.write('tsconfig.json', {
		compilerOptions: {strict: true, noEmit: true, skipLibCheck: false, target: 'es2022', module: 'nodenext', types: []},
		files: [...tests, 'flow.ts'],
	});
	consumer.node(compiler);
	console.log(
		`The declarations and type tests compile with TypeScript, ${consumer.node(compiler, '--version').trim()}`,
	);
}
