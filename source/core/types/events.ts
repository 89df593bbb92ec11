import type {Untyped} from '../../common/untyped.js';

/** An event's name: a non-empty string or a symbol. */
export type EventName = string | symbol;

/** The event map of a bus that was given none: any name, any data. */
export type UntypedEvents = Record<EventName, Untyped>;

/** The names of an event map. */
export type NameOf<Events> = Extract<keyof Events, EventName>;

/** The names of an event map as they are written inside a namespace. */
export type LocalName<Events, Prefix extends string> =
	Prefix extends '' ? NameOf<Events>
		: string extends keyof Events ? EventName
		: NameOf<Events> extends infer Name ? (Name extends `${Prefix}${infer Rest}` ? Rest : Name extends symbol ? Name : never) : never;

/** A name, or a name and a group for a bus with `groupSeparator: '.'`. */
export type Emittable<Events, Prefix extends string> = LocalName<Events, Prefix> | `${Extract<LocalName<Events, Prefix>, string>}.${string}`;

/** A name, ANY_EVENT or a pattern. */
export type Selector<Events, Prefix extends string = ''> = Emittable<Events, Prefix> | '*' | `*.${string}` | `${string}:*` | `${string}.*`;

/** The full names of the events that a selector stands for. */
export type Selected<Events, Prefix extends string, Chosen> =
	Chosen extends symbol ? Extract<Chosen, keyof Events>
		: Chosen extends '*' | `*.${string}` ? (Prefix extends '' ? NameOf<Events> : StartingWith<Events, Prefix>)
		: Chosen extends `${infer Start}*` ? StartingWith<Events, `${Prefix}${Start}`>
		: Chosen extends string
			? (`${Prefix}${Chosen}` extends keyof Events ? `${Prefix}${Chosen}`
					: Chosen extends `${infer Name}.${string}` ? Extract<`${Prefix}${Name}`, keyof Events> : never)
			: never;

/** The names of an event map that begin with `Start`. */
export type StartingWith<Events, Start extends string> = string extends keyof Events ? string : Extract<keyof Events, `${Start}${string}`>;

/** The data of the named events. */
export type DataOf<Events, Name> = Events[Name & keyof Events];

/** What `emitAsync` gives for the named events: their entry in `Results`, else their data. */
export type ResultOf<Events, Results, Name> = Name extends keyof Results ? Results[Name] : DataOf<Events, Name>;

/** The arguments after an event's name. Data that may be `undefined` may be left out. */
export type DataArguments<Data, Rest extends unknown[] = []> = undefined extends Data ? [data?: Data, ...rest: Partial<Rest>] : [data: Data, ...rest: Partial<Rest>];

/** One item or a list of them. */
export type OneOrMany<Item> = Item | readonly Item[];

/** An event that occurred, with the data that goes with its name. */
export type Occurrence<Events, Name> = Name extends unknown ? {
	/** The event's full name. */
	event: Name;
	/** Its data. */
	data: DataOf<Events, Name>;
} : never;
