import type {Untyped} from '../../common/untyped.js';

// `[Prefix] extends [unknown]` below is always true. The compiler remembers the result of a conditional type, but
// builds a union or a `keyof` anew at every call. It also prints such a result as the names in it, and not as its
// alias.

/** An event's name: a non-empty string or a symbol. */
export type EventName = string | symbol;

/** The event map of a bus that was given none: any name, any data. */
export type UntypedEvents = Record<EventName, Untyped>;

/** The names of an event map. */
export type NameOf<Events> = Extract<keyof Events, EventName>;

/** `keyof Events`, remembered. */
export type KeysOf<Events, Prefix> = [Prefix] extends [unknown] ? keyof Events : never;

/** Whether a type such as `string` or `user.${string}` stands for many names. */
export type IsTemplate<Name> = Record<never, never> extends Record<Name & string, true> ? true : false;

/**
The keys that stand for many names. Only they can take in a template, which so need not be compared with every name.
*/
export type TemplatesIn<Keys> = Keys extends string ? (IsTemplate<Keys> extends true ? Keys : never) : never;

/** The names of an event map as they are written inside a namespace. */
export type LocalName<Events, Prefix extends string> = Prefix extends ''
	? (keyof Events & string) | (keyof Events & symbol)
	: string extends keyof Events
		? EventName
		: NameOf<Events> extends infer Name
			? Name extends `${Prefix}${infer Rest}`
				? Rest
				: Name extends symbol
					? Name
					: never
			: never;

/** A name, or a name and a group. */
export type Emittable<Events, Prefix extends string> = [Prefix] extends [unknown]
	? LocalName<Events, Prefix> | `${Extract<LocalName<Events, Prefix>, string>}.${string}`
	: never;

/** A name, ANY_EVENT or a pattern. */
export type Selector<Events, Prefix extends string> = [Prefix] extends [unknown]
	? Emittable<Events, Prefix> | '*' | `*.${string}` | `${string}:*` | `${string}.*`
	: never;

/**
`Emittable`, as the constraint of a method's type parameter. It waits for `Chosen`, as the compiler would otherwise go
through the whole union at every call. The `Extract` is `never`, and keeps the compiler from evaluating `Emittable` in
line, past its memory.
*/
export type AName<Events, Prefix extends string, Chosen> = [Chosen] extends [unknown]
	? Emittable<Events, Prefix> | Extract<Prefix, never>
	: never;

/** `Selector`, as the constraint of a method's type parameter. See `AName`. */
export type ASelector<Events, Prefix extends string, Chosen> = [Chosen] extends [unknown]
	? Selector<Events, Prefix> | Extract<Prefix, never>
	: never;

/** A selector or a list of them. */
export type Selectors<Events, Prefix extends string> = [Prefix] extends [unknown]
	? Selector<Events, Prefix> | ReadonlyArray<Selector<Events, Prefix>>
	: never;

/** Names and patterns, and groups written as `.name`. */
export type Selection<Events, Prefix extends string> = [Prefix] extends [unknown]
	? Selector<Events, Prefix> | `.${string}` | ReadonlyArray<Selector<Events, Prefix> | `.${string}`>
	: never;

/** The full names of the events that a selector stands for. */
export type Selected<Events, Prefix extends string, Chosen> = Chosen extends symbol
	? Extract<Chosen, keyof Events>
	: Chosen extends '*' | `*.${string}`
		? Prefix extends ''
			? NameOf<Events>
			: StartingWith<Events, Prefix>
		: Chosen extends `${infer Start}*`
			? StartingWith<Events, `${Prefix}${Start}`>
			: Chosen extends `${infer Name}.${string}`
				? [`${Prefix}${Chosen}`] extends [
						IsTemplate<Chosen> extends true ? TemplatesIn<KeysOf<Events, Prefix>> : KeysOf<Events, Prefix>,
					]
					? `${Prefix}${Chosen}`
					: [`${Prefix}${Name}`] extends [KeysOf<Events, Prefix>]
						? `${Prefix}${Name}`
						: never
				: Chosen extends string
					? `${Prefix}${Chosen}`
					: never;

/** The names of an event map that begin with `Start`. */
export type StartingWith<Events, Start extends string> = string extends keyof Events
	? string
	: Extract<keyof Events, `${Start}${string}`>;

/** The data of the named events. `Prefix` only lets the compiler remember the keys. */
export type DataOf<Events, Name, Prefix = ''> = Events[Name & KeysOf<Events, Prefix>];

/** What `emitAsync` gives for the named events: their entry in `Results`, else their data. */
export type ResultOf<Events, Results, Name, Prefix = ''> = Name extends keyof Results
	? Results[Name]
	: DataOf<Events, Name, Prefix>;

/**
Keeps the compiler from inferring `Chosen` from options, for which it would try their callbacks against the data of
every event. Unlike `NoInfer`, which an interface cannot extend, it is gone once `Chosen` is known.
*/
export type Given<Chosen, Options> = [Options][[Chosen] extends [unknown] ? 0 : never];

/** The data of the events that a selector stands for. */
export type DataFor<Events, Prefix extends string, Chosen> = [Prefix] extends [unknown]
	? DataOf<Events, Selected<Events, Prefix, Chosen>, Prefix>
	: never;

/** What `emitAsync` gives for the events that a selector stands for. */
export type ResultFor<Events, Results, Prefix extends string, Chosen> = ResultOf<
	Events,
	Results,
	Selected<Events, Prefix, Chosen>
>;

/** The arguments after an event's name. Data that may be `undefined` may be left out. */
export type DataArguments<Data, Rest extends unknown[] = []> = undefined extends Data
	? [data?: NoInfer<Data>, ...rest: Partial<Rest>]
	: [data: NoInfer<Data>, ...rest: Partial<Rest>];

/** One item or a list of them. */
export type OneOrMany<Item> = Item | readonly Item[];

/** An event that occurred, with the data that goes with its name. */
export type Occurrence<Events, Name> = Name extends unknown
	? {
			/** The event's full name. */
			event: Name;
			/** Its data. */
			data: DataOf<Events, Name>;
		}
	: never;

/**
Always empty. A class that has a member of this type is not compared by its type arguments alone, so a typed bus can
stand in for an untyped one.
*/
export type ComparedByMembers<Events, Results> = {[Key in keyof Events | keyof Results as never]: never};
