export const exitCodes = {done: 0, noSuchJob: 1, usage: 2, store: 3, interrupted: 130} as const;

/** Ends the command with a message. Any other error is taken for the store's. */
export class CommandError extends Error {
	readonly exitCode: number;

	constructor(kind: keyof typeof exitCodes, message: string) {
		super(message);
		this.exitCode = exitCodes[kind];
	}
}

/** It does not shorten what came, as half a URL could hide from `maskCredentials` that it holds a password. */
export const usageError = (name: string, expected: string, given: string | undefined): CommandError =>
	new CommandError(
		'usage',
		`Expected ${name} to be ${expected}, got ${given === undefined ? 'nothing' : `"${given}"`}`,
	);
