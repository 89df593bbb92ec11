import js from '@eslint/js';
import {defineConfig} from 'eslint/config';
import globals from 'globals';
import typescript from 'typescript-eslint';

const forbid = (...patterns) => ({'no-restricted-imports': ['error', {patterns: patterns.map(regex => ({regex}))}]});
const serverOnly = '^(node:|bullmq|ioredis|pg$)|/(bullmq|postgres|queue|redis|sql|sqlite)/';
const notForQueues = ['/bus/(?!chain-event-emitter|work/remote)', '/core/', '/flow/'];
const notForSql = [...notForQueues, '^(bullmq|ioredis|better-sqlite3)', '/(bullmq|redis)/'];

export default defineConfig(
	{ignores: ['dist', 'coverage', '.test-bundle']},
	js.configs.recommended,
	typescript.configs.recommended,
	{
		languageOptions: {globals: globals.node},
		linterOptions: {reportUnusedDisableDirectives: 'error'},
		rules: {
			'@typescript-eslint/no-unused-vars': ['error', {argsIgnorePattern: '^_'}],
			curly: 'error',
			eqeqeq: 'error',
			'no-eval': 'error',
			'no-new-func': 'error',
		},
	},
	{
		files: ['source/**', 'examples/**/*.ts'],
		extends: [typescript.configs.recommendedTypeCheckedOnly],
		languageOptions: {parserOptions: {projectService: true}},
		rules: {
			// Any value may be thrown by users, and is handed on as it is.
			'@typescript-eslint/only-throw-error': 'off',
			'@typescript-eslint/prefer-promise-reject-errors': 'off',
			// An async function is how a promise-returning method rejects for bad arguments instead of throwing.
			'@typescript-eslint/require-await': 'off',
		},
	},
	{
		files: ['source/**'],
		rules: {'@typescript-eslint/explicit-function-return-type': ['error', {allowExpressions: true}]},
	},

	// See "What a run allocates" in docs/architecture.md.
	{
		files: ['source/{core,bus,executor}/**', 'source/queue/worker/job-*'],
		rules: {
			'no-restricted-syntax': [
				'error',
				{
					selector: 'AssignmentExpression[operator="="][left.type=MemberExpression] > :function',
					message:
						'V8 puts a function that is assigned to a property where it is written into the old generation, with all that it closes over. Bind a method instead.',
				},
			],
		},
	},

	// Imports point one way, and only the queue's entry may need Node.
	{files: ['source/*.ts', 'source/bus/**'], rules: forbid(serverOnly, '/flow/')},
	{
		files: ['source/core/**'],
		rules: forbid('^[^.]', serverOnly, '/bus/', '/executor/', '/flow/', '/common/(monitor|trace)'),
	},
	{
		files: ['source/flow/**', 'source/executor/**'],
		rules: forbid(serverOnly, '/bus/', '/core/', '/disposables/', '/flow/'),
	},
	{
		files: ['source/{common,errors,disposables}/**'],
		rules: forbid(serverOnly, '/bus/', '/core/', '/executor/', '/flow/'),
	},
	{
		files: ['source/queue/**'],
		rules: forbid(...notForQueues, '^(bullmq|ioredis|pg$)', '/(bullmq|postgres|redis|sql|sqlite)/'),
	},
	{
		files: ['source/redis/**'],
		rules: forbid(...notForQueues, '/(bullmq|postgres|sql|sqlite)/', '/queue/(producer|worker)/'),
	},
	{files: ['source/bullmq/**'], rules: forbid(...notForQueues, '/(postgres|sql|sqlite)/')},
	{
		files: ['source/sql/**'],
		rules: forbid(...notForSql, '^(pg|node:sqlite)$', '/(postgres|sqlite)/', '/queue/(producer|worker)/'),
	},
	{files: ['source/postgres/**'], rules: forbid(...notForSql, '/sqlite/')},
	{files: ['source/sqlite/**'], rules: forbid(...notForSql, '^pg$', '/postgres/')},
	{files: ['source/inspector/**'], rules: forbid('/(bullmq|cli|postgres|redis|sql|sqlite)/')},
	{files: ['source/cli/**'], rules: forbid('^(?!node:)[^.]', '/(bus|core|flow|redis|sql)/')},
	{files: ['source/otel/**'], rules: forbid(serverOnly, '/core/', '/flow/', '/testing/')},
	{
		files: ['source/testing/**'],
		rules: forbid(
			'^(?!node:)[^.]',
			'/(bullmq|postgres|redis|sql|sqlite|queue/producer)/',
			'/core/',
			'/flow/',
			'/otel/',
		),
	},
	{
		files: ['source/**'],
		ignores: ['source/{bullmq,cli,postgres,queue,redis,sql,sqlite}/**'],
		rules: {'no-restricted-globals': ['error', 'process', 'Buffer', 'setImmediate', 'global']},
	},

	{
		files: ['source/inspector/page/**'],
		languageOptions: {globals: globals.browser},
		rules: forbid('^(?!preact|\\./|\\.\\./(views|words))'),
	},
	{
		files: ['source/inspector/server/page-files.js'],
		extends: [typescript.configs.disableTypeChecked],
		rules: {'@typescript-eslint/explicit-function-return-type': 'off'},
	},
	// A relative path would load a second copy beside the bundle: see scripts/bundle-for-tests.js.
	{files: ['tests/**'], rules: forbid('^[./]+/source/')},
	{files: ['tests/inspector/*scenes.js', 'benchmarks/inspector/index.js'], languageOptions: {globals: globals.browser}},
	{files: ['source/common/untyped.ts'], rules: {'@typescript-eslint/no-explicit-any': 'off'}},
	{files: ['source/common/platform.ts'], rules: {'@typescript-eslint/no-empty-object-type': 'off'}},
	{
		files: ['tests/stacks/jest/**'],
		languageOptions: {sourceType: 'commonjs', globals: globals.jest},
		rules: {'@typescript-eslint/no-require-imports': 'off'},
	},
);
