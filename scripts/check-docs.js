// Compiles every TypeScript sample of the README and docs/ against the packed package, and runs the complete ones.
// A sample with a `declare` line is not complete. One that runs has to print what its `//=>` comments say.
// The samples of a page that has the `oneProgram` mark build on each other, and are checked as one.
import assert from 'node:assert/strict';
import {existsSync, readdirSync, readFileSync} from 'node:fs';
import path from 'node:path';
import {createConsumer, pinned, root} from './consumer.js';

const oneProgram = '<!-- The samples of this page are one program. -->';

const pages = [
	'README.md',
	'CONTRIBUTING.md',
	...readdirSync(path.join(root, 'docs'))
		.filter(name => name.endsWith('.md'))
		.map(name => `docs/${name}`),
];
const samples = pages.flatMap(page => {
	const text = readFileSync(path.join(root, page), 'utf8');
	const blocks = [...text.matchAll(/^```ts\n([^]*?)^```/gm)].map(([, code]) => code);
	return (text.includes(oneProgram) ? [blocks.join('\n')] : blocks).map((code, index) => ({
		name: `${path.basename(page, '.md')}-${index + 1}`,
		code,
	}));
});

const consumer = createConsumer();
consumer.install(
	consumer.pack(),
	...[
		'@opentelemetry/api',
		'@opentelemetry/context-async-hooks',
		'@opentelemetry/sdk-trace-base',
		'@types/node',
		'@types/pg',
		'bullmq',
		'cockatiel',
		'ioredis',
		'pg',
		'zod',
	].map(name => pinned(name)),
);

// The manual is read in the installed package too, which has only some of the repository's files.
for (const page of pages) {
	const folder = path.join(
		page === 'CONTRIBUTING.md' ? root : path.join(consumer.directory, 'node_modules/chainbus'),
		path.dirname(page),
	);
	for (const [, target] of readFileSync(path.join(root, page), 'utf8').matchAll(/]\((?!https?:|#)([^)#]+)/g)) {
		assert.ok(existsSync(path.join(folder, target)), `${page} links to ${target}, which is missing`);
	}
}

for (const {name, code} of samples) {
	consumer.write(`${name}.ts`, code);
}

consumer.compile({types: ['node'], skipLibCheck: true}, ['*.ts']);

const complete = samples.filter(({code}) => !/^declare /m.test(code));
for (const {name, code} of complete) {
	const expected = [...code.matchAll(/\/\/=> (.*)/g)].map(([, line]) => `${line}\n`).join('');
	assert.equal(
		consumer.node(`${name}.js`),
		expected,
		`Sample ${name} prints something else:\n${consumer.node(`${name}.js`)}`,
	);
}

console.log(`${samples.length} samples compile, and the ${complete.length} complete ones print what they say`);
