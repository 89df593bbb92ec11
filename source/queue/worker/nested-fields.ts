import type {Checkpoints} from '../format/checkpoints.js';
import {decisionField, fields} from '../format/records.js';
import {PathIndex} from './path-index.js';

/** Knows which fields a job has stored for nested steps, so that those of an attempt or a round can go when it is over. */
export class NestedFields {
	readonly #index = new PathIndex<string>();
	/** By field. */
	readonly #notes = new Map<string, {readonly path: string; readonly hasUndos: boolean}>();

	constructor(earlier: Checkpoints | undefined) {
		for (const kind of ['step', 'failedStep'] as const) {
			for (const [path, {undos}] of earlier?.[`${kind}s`] ?? []) {
				this.note(fields[kind] + path, path, undos.length > 0);
			}
		}

		const others = [
			[fields.wait, earlier?.waits],
			[fields.delay, earlier?.delays],
			[fields.attempts, earlier?.attempts],
		] as const;
		for (const [prefix, byPath] of others) {
			byPath?.forEach((record, path) => this.note(prefix + path, path));
		}

		earlier?.decisions.forEach((record, path) => this.note(decisionField(path), path));
	}

	note(field: string, path: string, hasUndos = false): void {
		this.#index.add(path, field);
		this.#notes.set(field, {path, hasUndos});
	}

	hasUndosWithin(place: string): boolean {
		return this.#index.within(place).some(field => this.#notes.get(field)!.hasUndos);
	}

	/** Forgets the fields within a place whose names begin with this, and gives them. */
	take(place: string, prefix = ''): string[] {
		const taken = this.#index.within(place).filter(field => field.startsWith(prefix));
		this.forget(taken);
		return taken;
	}

	forget(removed: readonly string[]): void {
		for (const field of removed) {
			this.#index.delete(this.#notes.get(field)?.path ?? '', field);
			this.#notes.delete(field);
		}
	}
}
