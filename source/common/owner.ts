import {type Cancel, type CancelSources, echoesAbort, Follower, Scope, watch} from './cancellation.js';
import {type Logger, logError} from './logger.js';

/** A slot or a key that an owner holds, for itself and for all that it starts. */
export type Claim = {
	/** What it is a claim on. */
	readonly resource: object;
	readonly isHeld: boolean;
	/**
	Told of code that was given up on and still runs. Returns the function to call when that has ended.

	@param isCleanUp Whether the code only takes back what was done.
	*/
	outlast?(what: string, isCleanUp: boolean): () => void;
	/** Told when the owner's Work is delayed or asleep, and when it no longer is. */
	setResting?(isResting: boolean): void;
};

const noClaims: readonly Claim[] = [];

/**
What code runs on behalf of: a run, a submission, nested Work, an undo, or a call that has a timeout. An owner is
aborted with the owner that it belongs to, shares that one's claims, and answers for its failures until they are
delivered.
*/
export class Owner extends Scope {
	readonly logger: Logger;
	/** Its own and those of the owners around it, the nearest last. See `claims.ts`. */
	claims: readonly Claim[];
	/** Written only here. */
	isClosed = false;
	/** See `addPart`. */
	parts: Owner[] | undefined = undefined;
	private unwatch: (() => void) | undefined = undefined;
	private undelivered: Set<Failure> | undefined = undefined;
	/**
	One until it is closed, and one for each owner that belongs to it. While there are any, an abort has to reach it.
	*/
	private reasonsToStay = 1;
	private link: Follower<Owner> | undefined = undefined;

	/** @param outer Whose claims it shares. That alone does not abort it: see `belongTo`. */
	constructor(logger: Logger, outer?: Owner) {
		super();
		this.logger = logger;
		this.claims = outer === undefined ? noClaims : outer.claims;
	}

	belongTo(parent: Owner | undefined, cancel: Cancel = this.abort.bind(this)): this {
		if (parent?.aborted) {
			cancel(parent.reason);
		} else if (parent !== undefined && !this.isClosed) {
			parent.reasonsToStay++;
			this.link = new Follower(parent, cancel);
		}

		return this;
	}

	/** Watches a signal and a timeout, until `stopWatching()` or `close()`. */
	watch(sources: CancelSources, cancel: Cancel): void {
		if (!this.isClosed) {
			this.unwatch = watch(sources, cancel);
		}
	}

	stopWatching(): void {
		this.unwatch?.();
	}

	/** Notes code that was given up on and still runs. Returns the function to call when it has ended. */
	abandon(what: string, isCleanUp = false): () => void {
		const endings = this.claims.map(claim => claim.outlast?.(what, isCleanUp));
		return () => {
			for (const end of endings) {
				end?.();
			}
		};
	}

	override abort(reason: unknown): void {
		super.abort(reason);
		this.close();
	}

	/** Nobody is left to deliver a failure to: those that wait are logged, and so is any that comes later. */
	close(): void {
		if (this.isClosed) {
			return;
		}

		this.isClosed = true;
		this.stopWatching();
		this.undelivered?.forEach(failure => failure.log());

		// Deep among child runs an abort is announced later, and a part that had only been closed would no longer hear of
		// it.
		this.parts?.splice(0).forEach(part => (this.aborted ? part.abort(this.reason) : part.close()));

		for (let owner = this as Owner; --owner.reasonsToStay === 0 && owner.link !== undefined;) {
			const {link} = owner;
			owner.link = undefined;
			link.leave();
			owner = link.scope;
		}
	}

	reopen(): void {
		this.isClosed = false;
		this.reasonsToStay++;
	}

	/** For `Failure` alone. Returns the set that keeps it, or nothing if it is too late for a delivery. */
	keep(failure: Failure): Set<Failure> | undefined {
		return this.isClosed || this.aborted ? undefined : (this.undelivered ??= new Set()).add(failure);
	}
}

/** An owner that can be aborted by itself, and otherwise ends with the whole. */
export function addPart(whole: Owner): Owner {
	const part = new Owner(whole.logger, whole).belongTo(whole);
	(whole.parts ??= []).push(part);
	return part;
}

/** Something that was thrown. From the moment that it is made, it is either delivered or logged, and never both. */
export class Failure {
	readonly error: unknown;
	readonly #logger: Logger;
	readonly #what: string;
	readonly #keptIn: Set<Failure> | undefined;
	#isAccountedFor: boolean;

	/** @param what Begins the log's message, as in `step "charge" failed`. */
	constructor(owner: Owner, error: unknown, what: string) {
		this.error = error;
		this.#logger = owner.logger;
		this.#what = what;
		this.#isAccountedFor = owner.aborted && echoesAbort(error, owner.reason);
		this.#keptIn = owner.keep(this);
		if (this.#keptIn === undefined) {
			this.log();
		}
	}

	/** A caller, an error handler, error Work or a further attempt has taken it up. */
	deliver(): void {
		this.#isAccountedFor = true;
		this.#keptIn?.delete(this);
	}

	/** Nobody will take it up. */
	log(what = this.#what): void {
		if (!this.#isAccountedFor) {
			this.deliver();
			logError(this.#logger, what, this.error);
		}
	}
}
