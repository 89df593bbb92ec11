// Writes the API reference in docs/api/ from the doc comments in dist/. With --check it only compares the two.
import assert from 'node:assert/strict';
import {existsSync, mkdtempSync, readdirSync, readFileSync, rmSync} from 'node:fs';
import {tmpdir} from 'node:os';
import path from 'node:path';
import {Application, Comment, CommentTag, Converter} from 'typedoc';
import {entries, root} from './entries.js';

const reference = path.join(root, 'docs/api');
const isChecking = process.argv.includes('--check');
const out = isChecking ? mkdtempSync(path.join(tmpdir(), 'chainbus-api-')) : reference;

const notExported = 'Types that are not exported';
const introduction = `Each entry of the package has a page. A page lists what the entry exports, and ends with the types that those exports mention but that you cannot import.

These pages are generated from the doc comments by \`npm run docs:api\`. To change a page, change the comment.`;

const text = content => [{kind: 'text', text: content}];

const app = await Application.bootstrapWithPlugins({
	entryPoints: entries.map(({file}) => path.join(root, `dist/cjs/${file}.d.ts`)),
	tsconfig: path.join(root, 'tsconfig.reference.json'),
	plugin: ['typedoc-plugin-markdown', 'typedoc-plugin-missing-exports'],
	out,
	name: 'API reference',
	readme: 'none',
	router: 'module',
	flattenOutputFiles: true,
	disableSources: true,
	sortEntryPoints: false,
	groupOrder: ['Classes', 'Functions', '*', notExported],
	logLevel: 'Warn',
	skipErrorChecking: true,
	excludeInternal: true,
	excludeExternals: true,
	excludeProtected: true,
	placeInternalsInOwningModule: true,
	hidePageHeader: true,
	hideBreadcrumbs: true,
	useCodeBlocks: true,
	expandObjects: true,
	expandParameters: true,
	parametersFormat: 'table',
	propertiesFormat: 'table',
	typeDeclarationFormat: 'table',
	typeAliasPropertiesFormat: 'table',
	interfacePropertiesFormat: 'table',
	classPropertiesFormat: 'table',
	propertyMembersFormat: 'table',
});

const declarationsOf = project => project.children.flatMap(page => page.children);

// The plugin adds the types that are not exported on this same event, so one listener goes first and one goes last.
let exported;
app.converter.on(
	Converter.EVENT_RESOLVE_BEGIN,
	({project}) => {
		exported = new Set(declarationsOf(project));
	},
	Infinity,
);

app.converter.on(
	Converter.EVENT_RESOLVE_BEGIN,
	({project}) => {
		project.comment = new Comment(text(introduction));
		for (const page of project.children) {
			page.name = entries.find(({file}) => file === page.name || file === `${page.name}/index`).specifier;
		}

		for (const declaration of declarationsOf(project).filter(declaration => !exported.has(declaration))) {
			if (declaration.flags.isAbstract) {
				// The members of a base class are listed with each class that inherits them.
				project.removeReflection(declaration);
			} else {
				declaration.comment ??= new Comment();
				declaration.comment.blockTags.push(new CommentTag('@group', text(notExported)));
			}
		}
	},
	-Infinity,
);

await app.generateOutputs(await app.convert());
assert.ok(!app.logger.hasErrors() && !app.logger.hasWarnings(), 'TypeDoc has reported a problem');

if (isChecking) {
	const read = (folder, page) =>
		existsSync(path.join(folder, page)) ? readFileSync(path.join(folder, page), 'utf8') : '';
	const pages = new Set([...readdirSync(out), ...readdirSync(reference)]);
	const stale = [...pages].filter(page => read(out, page) !== read(reference, page));
	rmSync(out, {recursive: true});
	assert.ok(stale.length === 0, `Out of date in docs/api/: ${stale.join(', ')}. Run: npm run docs:api`);
	console.log(`The ${pages.size} pages of the API reference are up to date`);
}
