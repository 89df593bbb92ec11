import {CommandError, usageError} from './exit.js';
import type {Invocation} from './invocation.js';
import type {OptionName} from './options.js';

export type Command = {
	/** Each way to call it, after `chainbus`, with what that does. */
	readonly forms: ReadonlyArray<readonly [form: string, meaning: string]>;
	/** Those besides the common ones. */
	readonly options: readonly OptionName[];
	readonly examples: readonly string[];
	/** It has succeeded unless it throws. */
	run(invocation: Invocation, operands: readonly string[]): Promise<void>;
};

export function refuseOperands([surplus]: readonly string[]): void {
	if (surplus !== undefined) {
		throw new CommandError('usage', `Expected no further argument, got "${surplus}"`);
	}
}

export function addressIn([event, id, ...rest]: readonly string[]): {readonly event: string; readonly id: string} {
	if (!event) {
		throw usageError('<event>', "an event's name", event);
	}

	if (id === undefined) {
		throw usageError('<id>', "a job's id", id);
	}

	refuseOperands(rest);
	return {event, id};
}

export const jobInWords = (event: string, id: string): string => `job "${id}" of "${event}"`;

export const noSuchJob = (event: string, id: string): CommandError =>
	new CommandError('noSuchJob', `There is no ${jobInWords(event, id)}.`);

/** In UTC, to the second. */
export const moment = (time: number): string => new Date(time).toISOString().replace(/\.\d+/, '');
