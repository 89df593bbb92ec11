import type {DataFor, Given, ResultOf, Selected} from './events.js';
import type {AfterHook, ErrorHandler, EventMaps, Handler, Listener} from './handlers.js';
import type {GuardOptions, HandlerOptions, HookOptions} from './options.js';

/**
The functions that can be registered for a selector. They are picked from a table because an alias of its own would hide
from the compiler that each is a `Handler`, a `Listener` and so on, which is how a generic wrapper infers its types.
*/
export type FunctionsFor<
	Events,
	Results,
	State,
	Prefix extends string,
	Chosen,
	Name extends PropertyKey = Selected<Events, Prefix, Chosen>,
	Data = DataFor<Events, Prefix, Chosen>,
	Result = ResultOf<Events, Results, Name>,
> = {
	/** For `on` and `once`. */
	handler: NoInfer<Handler<Data, Result, Name, State, EventMaps<Events, Results, Name>>>;
	/** For `listen` and `before`. */
	listener: NoInfer<Listener<Data, Result, Name, State, EventMaps<Events, Results, Name>>>;
	/** For `after`. */
	afterHook: NoInfer<AfterHook<Data, Result, Name, State, EventMaps<Events, Results, Name>>>;
	/** For `onError`. */
	errorHandler: NoInfer<ErrorHandler<Data, Result, Name, State, EventMaps<Events, Results, Name>>>;
};

/** The options of a registration for a selector. */
export type OptionsFor<
	Events,
	Prefix extends string,
	Chosen,
	Name = Selected<Events, Prefix, Chosen>,
	Data = DataFor<Events, Prefix, Chosen>,
> = {
	/** For `on` and `onError`. */
	handler: Given<Chosen, HandlerOptions<Data, Name>>;
	/** For `once`. */
	once: Given<Chosen, Omit<HandlerOptions<Data, Name>, 'times'>>;
	/** For `before`. */
	guard: Given<Chosen, GuardOptions<Data, Name>>;
	/** For `listen` and `after`. */
	hook: Given<Chosen, HookOptions<Data, Name>>;
};
