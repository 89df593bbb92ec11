import type {Callable} from '../registry/registration.js';

// What a run is given by the layers above it, as narrowly as it needs them.

/** What a run calls. It is never changed, which is why a handler added during a run does not join it. */
export type Route = {
	/** Before hooks, handlers, batches of listeners and the steps of features, all in the form of handlers. */
	readonly steps: readonly Callable[];
	readonly errorHandlers: readonly Callable[];
	readonly after: readonly Callable[];
};

/** Whoever is to be told that a run is over. */
export type Recipient<Subject> = {
	/** Where listeners' replies go, if anybody will read them. */
	readonly replies: unknown[] | undefined;
	tell(run: Subject): void;
};

/** A turn, as its run and the library's own steps see it. */
export type OpenTurn = {
	/** The turn that started before it. */
	readonly earlier: OpenTurn | undefined;
	readonly hasEnded: boolean;
	readonly name: string;
	/** Says what it is waiting for, as in `handler "auth"`. */
	readonly title: string;
	/** For a step that stands for other code: names the part of it that is running. */
	waitsFor: (() => string | undefined) | undefined;
	/** Fails in the step's name, or in that of a part of it. */
	fail(error: unknown, source?: string): unknown;
	onStop(): void;
	onAbort(): void;
};
