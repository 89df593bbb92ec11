import type {Command} from './command.js';
import {commonOptions, optionHelp} from './options.js';

type Rows = ReadonlyArray<readonly [string, string]>;

const width = 24;

const section = (title: string, rows: Rows): string[] =>
	rows.length === 0 ? [] : ['', title, ...rows.map(([form, meaning]) => `  ${form.padEnd(width)}${meaning}`)];

const examples = (lines: readonly string[]): string[] => [
	'',
	'Examples',
	'  export CHAINBUS_CONNECTION=postgres://shop@db.internal/shop',
	...lines.map(line => `  ${line}`),
];

const common = commonOptions.map(name => optionHelp[name]);

const exitCodes: Rows = [
	['0', 'Done'],
	['1', 'There is no such job, or it is in no state for this'],
	['2', 'The command was used wrongly'],
	['3', 'The store cannot be used, or has no such queue'],
	['130', 'Interrupted'],
];

export const generalHelp = (commands: readonly Command[]): string[] => [
	'Look at the jobs of a chainbus queue, and act on them.',
	'',
	'Usage: chainbus <command> [options]',
	...section(
		'Commands',
		commands.flatMap(({forms}) => forms),
	),
	...section('Options', common),
	...examples(commands.map(command => command.examples[0]!)),
	...section('Exit codes', exitCodes),
	'',
	'`chainbus <command> --help` lists the options of a command.',
];

export const helpFor = (command: Command): string[] => [
	...command.forms.flatMap(([form, meaning]) => [`chainbus ${form} [options]`, `  ${meaning}`]),
	...section(
		'Options',
		command.options.map(name => optionHelp[name]),
	),
	...section('Common options', common),
	...examples(command.examples),
];
