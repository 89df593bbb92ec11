import {readFileSync, realpathSync} from 'node:fs';
import path from 'node:path';
import type {Command} from './command.js';
import {cancel} from './commands/cancel.js';
import {inspect} from './commands/inspect.js';
import {job} from './commands/job.js';
import {jobs} from './commands/jobs.js';
import {migrate} from './commands/migrate.js';
import {retry} from './commands/retry.js';
import {CommandError, exitCodes, usageError} from './exit.js';
import {generalHelp, helpFor} from './help.js';
import type {Host} from './host.js';
import {Invocation} from './invocation.js';
import {commonOptions, type OptionName, parse} from './options.js';
import {Output} from './output.js';

const commands = new Map<string, Command>(Object.entries({inspect, jobs, job, retry, cancel, migrate}));

/** The script is two folders below the manifest. It is usually reached through a link. */
function versionOf(script: string): string {
	const manifest = path.resolve(realpathSync(script), '../../../package.json');
	return (JSON.parse(readFileSync(manifest, 'utf8')) as {version: string}).version;
}

function commandNamed(name: string | undefined): Command {
	const command = commands.get(name ?? '');
	if (command === undefined) {
		throw usageError('the command', `one of ${[...commands.keys()].join(', ')}`, name);
	}

	return command;
}

async function carryOut(invocation: Invocation, [name, ...operands]: readonly string[]): Promise<void> {
	const {options, output, host} = invocation;
	if (options.version) {
		const version = versionOf(host.argv[1]!);
		return invocation.report({version}, version);
	}

	if (options.help || name === 'help') {
		const subject = name === 'help' ? operands[0] : name;
		return output.lines(subject === undefined ? generalHelp([...commands.values()]) : helpFor(commandNamed(subject)));
	}

	const command = commandNamed(name);
	const known = [...commonOptions, ...command.options];
	const stray = Object.keys(options).find(option => !known.includes(option as OptionName));
	if (stray !== undefined) {
		throw new CommandError('usage', `\`chainbus ${name}\` has no option --${stray}`);
	}

	return command.run(invocation, operands);
}

function asCommandError(error: unknown): CommandError {
	if (error instanceof CommandError) {
		return error;
	}

	// The library's own advice is about its options, which are not the command's.
	const message = (error as Error).message.replace(
		/, and `migrate` is false\..*/s,
		'. Check the connection, or run `chainbus migrate`.',
	);
	return new CommandError(error instanceof TypeError ? 'usage' : 'store', message);
}

/** Runs the command that a process was started with, and gives its exit code. */
export async function run(host: Host): Promise<number> {
	let output = new Output(host, host.env.CHAINBUS_CONNECTION);
	try {
		const {options, positionals} = parse(host.argv.slice(2));
		const connection = options.connection ?? host.env.CHAINBUS_CONNECTION;
		output = new Output(host, connection);
		const invocation = new Invocation(host, output, options, connection);
		await carryOut(invocation, positionals).finally(() => invocation.close());
		return exitCodes.done;
	} catch (error) {
		const {message, exitCode} = asCommandError(error);
		output.note(`chainbus: ${message}`);
		if (exitCode === exitCodes.usage) {
			output.note('Run `chainbus --help` for help.');
		}

		return exitCode;
	}
}
