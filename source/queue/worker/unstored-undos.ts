import type {Finished} from '../../executor/running/journal.js';

/** Each holds on to its step's output, and its job may never be retried. */
const maxKept = 1000;

/** The failed undos that could not be stored, which only the worker that they failed on can run again. */
export class UnstoredUndos {
	readonly #steps = new Map<string, Finished>();

	keep(jobKey: string, undoId: string, step: Finished): void {
		this.#steps.set(`${jobKey} ${undoId}`, step);
		if (this.#steps.size > maxKept) {
			this.#steps.delete(this.#steps.keys().next().value!);
		}
	}

	find(jobKey: string, undoId: string): Finished | undefined {
		return this.#steps.get(`${jobKey} ${undoId}`);
	}

	forget(jobKey: string, undoId: string): void {
		this.#steps.delete(`${jobKey} ${undoId}`);
	}
}
