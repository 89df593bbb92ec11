/** The type of data that the user has not described: an untyped bus and plain Work accept any annotation. */
export type Untyped = any;

/** Chooses by whether a type is `Untyped`. */
export type IfUntyped<Type, Then, Else> = 0 extends 1 & Type ? Then : Else;

/**
Members that the library always gives. Where no `State` is stated they are optional and untyped, so that an object built
by hand for a test may leave them out, while code that reads them meets no `undefined`.
*/
export type Supplied<State, Members> = IfUntyped<State, {readonly [Key in keyof Members]?: Untyped}, Members>;
