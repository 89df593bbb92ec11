import type {IfUntyped, Untyped} from '../../common/untyped.js';
import type {SendOptions} from './work-executor.js';

// The arguments of the calls that reach a submission by its event. They are checked only if the user gives the maps.

/** The name of an event that has jobs. */
export type JobEvent<Events, Otherwise = string> = IfUntyped<Events, Otherwise, keyof Events & string>;

/** The arguments of `send` after the event, for each message of one event. */
export type MessageArguments<Received> = {
	[Name in keyof Received & string]: undefined extends Received[Name]
		? [id: string, name: Name, message?: Received[Name], options?: SendOptions]
		: [id: string, name: Name, message: Received[Name], options?: SendOptions];
}[keyof Received & string];

/** The arguments of `send`, given a map from each event to its messages. Inside a namespace an event has no prefix. */
export type SendArguments<Messages, Prefix extends string = ''> = {
	[Event in keyof Messages]: Prefix extends ''
		? [event: Event, ...MessageArguments<Messages[Event]>]
		: Event extends `${Prefix}${infer Local}`
			? [event: Local, ...MessageArguments<Messages[Event]>]
			: never;
}[keyof Messages];

/** `Untyped` until a bus is given its `Messages`, by which it asks for the emits of its steps to be checked too. */
export type IfChecked<Messages, Type> = IfUntyped<Messages, Untyped, Type>;
