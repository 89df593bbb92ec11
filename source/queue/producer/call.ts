import {Scope, watch} from '../../common/cancellation.js';
import {defer, noop, resolved} from '../../common/promises.js';
import type {CancelOptions} from '../../common/run-options.js';
import type {CallerScope, ProducerStore} from '../store/producer-store.js';

/** How often a caller who insists is asked whether it still does. */
const insistInterval = 100;

export type CallSpec<Result> = CancelOptions & {
	/** Gives up with this too. */
	readonly scope?: Scope | undefined;
	/** Asked whenever the store has been silent or has refused for too long. */
	readonly insists?: (() => boolean) | undefined;
	/** Told just before the call is ended because its executor is closed. */
	readonly onClose?: (() => void) | undefined;
	readonly subject: () => string;
	/** Does the talking to the store, and settles the call then or later. */
	reach(call: Call<Result>): Promise<void>;
	/**
	Takes back what `reach` may have done. Called in the very tick in which the caller gives up, and must not reject.

	@param reached Resolves when `reach` has ended.
	*/
	withdraw?(reason: unknown, reached: Promise<void>): Promise<void>;
};

/** One caller's business with the store. It ends with an answer, the caller giving up, or a store that stays silent. */
export class Call<Result = unknown> {
	/** Aborted when the call has ended, however that was. */
	readonly scope: CallerScope;
	readonly onClose: (() => void) | undefined;
	/** Resolves when the caller has its answer, and the store has been told if it gave up. */
	readonly done: Promise<void>;
	readonly #outcome = defer<Result>();
	readonly #spec: CallSpec<Result>;
	#reached = resolved;
	#withdrawn: Promise<void> | undefined;
	#clock: ReturnType<typeof setTimeout> | undefined;
	#unwatch = noop;

	constructor(store: ProducerStore, connectTimeout: number, spec: CallSpec<Result>) {
		this.scope = spec.insists ? Object.assign(new Scope(), {insists: spec.insists}) : new Scope();
		this.onClose = spec.onClose;
		this.#spec = spec;
		this.done = this.#run(store, connectTimeout);
	}

	get promise(): Promise<Result> {
		return this.#outcome.promise;
	}

	resolve(result: Result): void {
		this.#outcome.resolve(result);
		this.#end(undefined);
	}

	/** Rejects the caller, and leaves its job as it is. */
	reject(error: unknown): void {
		this.#outcome.reject(error);
		this.#end(error);
	}

	/** Ends the call for a reason that its caller has brought about, which is never an unhandled rejection. */
	cancel(reason: unknown): void {
		this.promise.catch(noop);
		this.reject(reason);
	}

	/** From now on only the store's answer, or closing, ends the call. */
	stopWatching(): void {
		clearTimeout(this.#clock);
		this.#unwatch();
	}

	readonly #giveUp = (reason: unknown): void => {
		if (!this.scope.aborted) {
			this.reject(reason);
			this.#withdrawn = this.#spec.withdraw?.(reason, this.#reached);
		}
	};

	#end(reason: unknown): void {
		this.stopWatching();
		this.scope.abort(reason);
	}

	async #run(store: ProducerStore, connectTimeout: number): Promise<void> {
		const spec = this.#spec;
		this.#unwatch = watch(spec, reason => {
			this.promise.catch(noop);
			this.#giveUp(reason);
		});
		if (this.scope.aborted) {
			return;
		}

		// Waiting behind other commands does not make the store unreachable.
		const checkSilence = (): void => {
			const left = connectTimeout - store.silence;
			if (left >= 1) {
				this.#clock = setTimeout(checkSilence, left);
			} else if (spec.insists?.()) {
				store.logOutages();
				this.#clock = setTimeout(checkSilence, insistInterval);
			} else {
				this.#giveUp(store.unreachable(connectTimeout));
			}
		};

		this.#clock = setTimeout(checkSilence, connectTimeout);
		this.#reached = spec.reach(this).catch(this.#giveUp);
		await this.#reached;
		clearTimeout(this.#clock);
		if (!this.scope.aborted) {
			await new Promise(resolve => {
				this.scope.onAbort(resolve);
			});
		}

		await this.#withdrawn;
	}
}
