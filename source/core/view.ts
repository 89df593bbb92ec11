import {quote} from '../common/arguments.js';
import {Addressing} from './addressing.js';
import type {Core} from './core.js';

/**
The bus as the bus itself, a group or a namespace sees it. Nothing refers to a view, so an unused group costs nothing.
*/
export class View extends Addressing {
	readonly core: Core;
	readonly #outer: View | undefined;
	#disposed = false;

	constructor(core: Core, outer?: View, name?: string, prefixes?: boolean) {
		super(core.extension, outer, name, prefixes);
		this.core = core;
		this.#outer = outer;
	}

	get disposed(): boolean {
		return this.#disposed || (this.#outer?.disposed ?? this.core.destroyed);
	}

	dispose(): void {
		this.#disposed = true;
	}

	checkOpen(): void {
		if (this.disposed) {
			throw new Error(
				this.core.destroyed
					? 'Cannot register on a bus that was destroyed'
					: `Cannot register in group ${quote(this.group!)}, which was disposed`,
			);
		}
	}
}

/**
A bus keeps a function that gives its view. A private field would be out of reach behind a Proxy, and an object would be
wrapped in one.
*/
export const viewKey = Symbol('view');

export type HasView = {readonly [viewKey]: () => View};

export function giveView(target: object, view: View): void {
	Object.defineProperty(target, viewKey, {value: () => view, configurable: true});
}

/** Finds the view behind a bus or a group that was passed as an argument. */
export const findView = (value: unknown): View | undefined =>
	viewKey in Object(value) ? (value as HasView)[viewKey]() : undefined;
