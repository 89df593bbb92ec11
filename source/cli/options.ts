import {parseArgs} from 'node:util';
import {CommandError, usageError} from './exit.js';

const text = {type: 'string'} as const;
const flag = {type: 'boolean'} as const;

const kinds = {
	connection: text,
	queue: {type: 'string', multiple: true},
	prefix: text,
	schema: text,
	timeout: text,
	json: flag,
	help: {type: 'boolean', short: 'h'},
	version: {type: 'boolean', short: 'v'},
	status: text,
	event: text,
	limit: text,
	cursor: text,
	all: flag,
	print: flag,
	port: text,
	'show-data': flag,
	'read-only': flag,
} as const;

export type OptionName = keyof typeof kinds;
export type Options = ReturnType<typeof parseArgs<{options: typeof kinds}>>['values'];

/** Those that every command takes. */
export const commonOptions: readonly OptionName[] = [
	'connection',
	'queue',
	'prefix',
	'schema',
	'timeout',
	'json',
	'help',
	'version',
];

/** Each as it is written, and what it does. */
export const optionHelp: Readonly<Record<OptionName, readonly [form: string, meaning: string]>> = {
	connection: ['--connection <address>', 'A redis:// or postgres:// URL, or a SQLite file (or CHAINBUS_CONNECTION)'],
	queue: ['--queue <name>', "The queue's name"],
	prefix: ['--prefix <prefix>', 'The prefix of the keys in Redis (default: bull)'],
	schema: ['--schema <name>', 'The schema in PostgreSQL (default: chainbus)'],
	timeout: ['--timeout <ms>', 'How long to wait for the store (default: 5000)'],
	json: ['--json', 'Print JSON'],
	help: ['-h, --help', 'Show help'],
	version: ['-v, --version', 'Show the version'],
	status: ['--status <status>', 'Only waiting, delayed, running, completed or failed jobs'],
	event: ['--event <name>', 'Only the jobs of this event'],
	limit: ['--limit <count>', 'The most jobs to list (default: 100)'],
	cursor: ['--cursor <cursor>', 'Go on after the page that gave this cursor'],
	all: ['--all', 'Retry every failed job that was not cancelled, the oldest first'],
	print: ['--print', 'Print the SQL, and change nothing'],
	port: ['--port <port>', 'The port on 127.0.0.1 (default: a free one)'],
	'show-data': ['--show-data', 'Show inputs, outputs and results'],
	'read-only': ['--read-only', 'Refuse to retry and to cancel'],
};

export function parse(words: readonly string[]): {options: Options; positionals: string[]} {
	try {
		const {values, positionals, tokens} = parseArgs({
			args: [...words],
			options: kinds,
			allowPositionals: true,
			tokens: true,
		});
		const names = tokens.flatMap(token =>
			token.kind === 'option' && token.value !== undefined && token.name !== 'queue' ? token.name : [],
		);
		const repeated = names.find((name, index) => names.indexOf(name) < index);
		if (repeated !== undefined) {
			throw new Error(`Expected --${repeated} to be given once, got it more often`);
		}

		return {options: values, positionals};
	} catch (error) {
		const {code, message} = error as NodeJS.ErrnoException;
		const words = code === 'ERR_PARSE_ARGS_UNKNOWN_OPTION' ? message.split('. To specify')[0]! : message;
		throw new CommandError('usage', words.replaceAll('\n', ' '));
	}
}

export function wholeNumber(
	options: Options,
	name: 'limit' | 'port' | 'timeout',
	least: number,
	most: number,
): number | undefined {
	const given = options[name];
	if (given !== undefined && (!/^\d+$/.test(given) || Number(given) < least || Number(given) > most)) {
		throw usageError(`--${name}`, `an integer from ${least} to ${most}`, given);
	}

	return given === undefined ? undefined : Number(given);
}

/** An empty one, as an unset shell variable gives, must not widen a command to all events. */
export function eventIn({event}: Options): string | undefined {
	if (event === '') {
		throw usageError('--event', "an event's name", event);
	}

	return event;
}
