// Compares the built declarations with the reports in api/. With --update it rewrites the reports instead.
import {readFileSync} from 'node:fs';
import path from 'node:path';
import {Extractor, ExtractorConfig} from '@microsoft/api-extractor';
import {entries, root} from './entries.js';

for (const {name: report, file: entry} of entries) {
	const config = ExtractorConfig.prepare({
		packageJsonFullPath: path.join(root, 'package.json'),
		configObject: {
			projectFolder: root,
			mainEntryPointFilePath: `<projectFolder>/dist/${entry}.d.ts`,
			newlineKind: 'lf',
			compiler: {
				overrideTsconfig: {
					compilerOptions: {target: 'es2022', module: 'nodenext', types: ['node'], skipLibCheck: true},
					files: [`dist/${entry}.d.ts`],
				},
			},
			apiReport: {
				enabled: true,
				reportFileName: report,
				reportFolder: '<projectFolder>/api',
				reportTempFolder: '<projectFolder>/node_modules/.cache/api',
				includeForgottenExports: true,
			},
			messages: {compilerMessageReporting: {default: {logLevel: 'error'}}},
		},
	});

	const {succeeded} = Extractor.invoke(config, {localBuild: process.argv.includes('--update')});
	const undocumented = [
		...readFileSync(path.join(root, `api/${report}.api.md`), 'utf8').matchAll(/\(undocumented\)\n(export .*| +\w.*)/g),
	].map(([, line]) => line.trim());
	if (!succeeded || undocumented.length > 0) {
		console.error(
			succeeded
				? `No doc comment:\n${undocumented.join('\n')}`
				: `The API differs from api/${report}.api.md. If that is meant, and breaks no user, run: npm run check:api -- --update`,
		);
		process.exitCode = 1;
	}
}
