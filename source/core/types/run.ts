import type {RunInfo} from '../../common/lineage.js';
import type {RunOptions} from '../../common/run-options.js';
import type {Supplied, Untyped} from '../../common/untyped.js';
import type {AName, DataArguments, DataFor, DataOf, EventName, ResultFor, ResultOf} from './events.js';

/** What a run and an outcome may be about, before `event` narrows them. */
export type Subject<Data, Result, Name> = {
	/** Carries the types, so that a generic function infers all of them from a union. It has no value. */
	'~types'?(data: Data, result: Result, event: Name): void;
};

/** The members of a run that depend on its event. `Any…` is what all events of its handler have between them. */
export type RunOfEvent<Data, Result, Name, AnyData = Data, AnyResult = Result, AnyName = Name> = Subject<
	AnyData,
	AnyResult,
	AnyName
> & {
	/** The event's full name. */
	readonly event: Name;
	/** Assign it to give later stages other data. */
	get data(): Data;
	set data(value: AnyData);
	/** What the caller will get. Readable and assignable after `await next()`. */
	get result(): Result | undefined;
	set result(value: AnyResult | undefined);
	/** Fires when the run is aborted or times out, or the bus is destroyed. */
	readonly signal: AbortSignal;
	/** Ends the run as `stopped` with this result: nothing further starts but the after hooks. */
	readonly stop: (result?: unknown) => void;
};

/**
How a run starts others, by their full names. `Prefix` is a parameter only so that the compiler remembers the names.
*/
export type ChildRuns<Events, Results, State, Prefix extends '' = ''> = {
	/**
	Starts a child run and gives its result. It is aborted with this run, and waits for no slot or key that its ancestors
	hold.
	*/
	emitAsync<Chosen extends AName<Events, Prefix, Chosen>>(
		this: void,
		event: Chosen,
		...rest: DataArguments<DataFor<Events, Prefix, Chosen>, [options: RunOptions<State>]>
	): Promise<ResultFor<Events, Results, Prefix, Chosen>>;
	/** Starts a child run that has a lifetime of its own, and says whether there was one. */
	emit<Chosen extends AName<Events, Prefix, Chosen>>(
		this: void,
		event: Chosen,
		...rest: DataArguments<DataFor<Events, Prefix, Chosen>>
	): boolean;
};

/** As `ChildRuns`, where the bus is not known. */
export type UntypedChildRuns = {
	/**
	Starts a child run by its full name, and gives its result. It is aborted with this run, and waits for no slot or key
	that its ancestors hold.
	*/
	readonly emitAsync: (event: Untyped, data?: Untyped, options?: RunOptions<Untyped>) => Promise<Untyped>;
	/** Starts a child run that has a lifetime of its own, and says whether there was one. */
	readonly emit: (event: Untyped, data?: Untyped) => boolean;
};

/** One emit on its way through the bus. */
export type Run<Data = Untyped, Result = Untyped, Name = EventName, State = Untyped> = RunOfEvent<Data, Result, Name>
	& Supplied<State, RunInfo<State> & UntypedChildRuns>;

/** The members of an outcome that depend on its event. */
export type OutcomeOfEvent<Data, Result, Name, AnyData = Data, AnyResult = Result, AnyName = Name> = Subject<
	AnyData,
	AnyResult,
	AnyName
> & {
	/** The event's full name. */
	readonly event: Name;
	/** The data, as the last stage left it. */
	readonly data: Data;
	/** The name of the handler or step that stopped or failed the run. */
	readonly source: string | undefined;
	/** What the listeners returned, in order. */
	readonly replies: unknown[];
} & (
		| {readonly status: 'completed'; readonly result: Result; readonly error: undefined}
		| {readonly status: 'stopped'; readonly result: unknown; readonly error: undefined}
		| {readonly status: 'failed' | 'aborted'; readonly result: undefined; readonly error: unknown}
		| {readonly status: 'skipped'; readonly result: undefined; readonly error: undefined}
	);

/** The run that an outcome is of. */
export type OfRun<State> = {
	/** The run's ids and state. It is not enumerable. */
	readonly run: RunInfo<State>;
};

/** How a run ended. */
export type Outcome<Data = Untyped, Result = Untyped, Name = EventName, State = Untyped> = OutcomeOfEvent<
	Data,
	Result,
	Name
>
	& Supplied<State, OfRun<State>>;

/** The run that a bus gives for the named events: a union, in which `event` narrows `data` and `result`. */
export type RunOf<
	Events,
	Results,
	State,
	Name extends PropertyKey,
	Data = DataOf<Events, Name>,
	Result = ResultOf<Events, Results, Name>,
	Prefix = '',
> = RunInfo<State>
	& ChildRuns<Events, Results, State>
	& (
		| {
				[One in Name]: RunOfEvent<DataOf<Events, One, Prefix>, ResultOf<Events, Results, One>, One, Data, Result, Name>;
		  }[Name]
		| ([Name] extends [never] ? RunOfEvent<never, never, never, Data, Result> : never)
	);

/** The outcome that a bus gives for the named events: a union, in which `event` narrows `data` and `result`. */
export type OutcomeOf<
	Events,
	Results,
	State,
	Name extends PropertyKey,
	Data = DataOf<Events, Name>,
	Result = ResultOf<Events, Results, Name>,
	Prefix = '',
> =
	| {
			[One in Name]: OfRun<State>
				& OutcomeOfEvent<DataOf<Events, One, Prefix>, ResultOf<Events, Results, One>, One, Data, Result, Name>;
	  }[Name]
	| ([Name] extends [never] ? OfRun<State> & OutcomeOfEvent<never, never, never> : never);
