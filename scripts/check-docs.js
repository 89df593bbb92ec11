// Compiles every TypeScript sample of the README and docs/ against the packed package, and runs the complete ones.
// A sample with a `declare` line is not complete. One that runs has to print what its `//=>` comments say.
// The samples of a page that has the `oneProgram` mark build on each other, and are checked as one.
// Every link has to lead to a file, and to a heading in it. Of the generated docs/api, only the links are checked.
import assert from 'node:assert/strict';
import {existsSync, readdirSync, readFileSync, realpathSync, symlinkSync} from 'node:fs';
import path from 'node:path';
import {createConsumer, pinned, root} from './consumer.js';

const oneProgram = '<!-- The samples of this page are one program. -->';

const pages = [
	'README.md',
	'CONTRIBUTING.md',
	...readdirSync(path.join(root, 'docs'), {recursive: true})
		.filter(name => name.endsWith('.md'))
		.map(name => `docs/${name.replaceAll(path.sep, '/')}`),
];
const isGenerated = page => page.startsWith('docs/api/');

const samples = pages
	.filter(page => !isGenerated(page))
	.flatMap(page => {
		const text = readFileSync(path.join(root, page), 'utf8');
		const blocks = [...text.matchAll(/^```ts\n([^]*?)^```/gm)].map(([, code]) => code);
		return (text.includes(oneProgram) ? [blocks.join('\n')] : blocks).map((code, index) => ({
			name: `${page.slice(0, -'.md'.length).replaceAll('/', '-')}-${index + 1}`,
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

// This driver takes a minute to compile, so the samples use the clone's, if `npm run install:sqlite` has put one there.
const driver = 'node_modules/better-sqlite3';
const hasDriver = existsSync(path.join(root, driver));
if (hasDriver) {
	symlinkSync(realpathSync(path.join(root, driver)), path.join(consumer.directory, driver));
}

consumer.write('driver.d.ts', "declare module 'better-sqlite3';");

const proseOf = file => readFileSync(file, 'utf8').replaceAll(/^```[^]*?^```/gm, '');

/** The anchors that GitHub gives to the headings of a page. */
const anchorsOf = file =>
	Array.from(proseOf(file).matchAll(/^#+ (.*)/gm), ([, title]) =>
		title
			.toLowerCase()
			.replaceAll(/[^\p{L}\d _-]/gu, '')
			.replaceAll(' ', '-'),
	);

// The manual is read in the installed package too, which has only some of the repository's files.
const brokenLinks = pages.flatMap(page => {
	const base = page === 'CONTRIBUTING.md' ? root : path.join(consumer.directory, 'node_modules/chainbus');
	return [...proseOf(path.join(root, page)).matchAll(/]\((?!https?:)([^)#]*)(?:#([^)]*))?\)/g)]
		.filter(([, target, anchor]) => {
			const linked = target === '' ? page : path.posix.join(path.posix.dirname(page), target);
			const hasOwnHeadings = linked.endsWith('.md') && !isGenerated(linked);
			const file = path.join(base, linked);
			return !existsSync(file) || (anchor !== undefined && hasOwnHeadings && !anchorsOf(file).includes(anchor));
		})
		.map(([link]) => `${page} links to ${link.slice(2, -1)}, which is missing`);
});

for (const {name, code} of samples) {
	consumer.write(`${name}.ts`, code);
}

consumer.compile({types: ['node'], skipLibCheck: true}, ['*.ts']);

const hasNodeSqlite = process.getBuiltinModule('node:sqlite') !== undefined;
const lacksDriver = code =>
	!hasDriver && code.includes(hasNodeSqlite ? "from 'better-sqlite3'" : "from 'chainbus/sqlite'");
for (const {name} of samples.filter(({code}) => lacksDriver(code))) {
	console.log(`Sample ${name} is only compiled, since better-sqlite3 is not installed`);
}

const complete = samples.filter(({code}) => !/^declare /m.test(code) && !lacksDriver(code));
for (const {name, code} of complete) {
	const expected = [...code.matchAll(/\/\/=> (.*)/g)].map(([, line]) => `${line}\n`).join('');
	const printed = consumer.node(`${name}.js`);
	assert.equal(printed, expected, `Sample ${name} prints something else:\n${printed}`);
}

console.log(`${samples.length} samples compile, and the ${complete.length} complete ones print what they say`);
assert.ok(brokenLinks.length === 0, brokenLinks.join('\n'));
