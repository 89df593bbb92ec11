/**
The least that a dispatcher of this kind has to do: make a run, and a `next` of its own for each handler.
It has no failures, promises, priorities, patterns, removal, depth limit or result, and does not notice a second or a late `next()`.
*/
export class Baseline {
	#handlers = new Map();

	on(event, handler) {
		this.#handlers.set(event, [...(this.#handlers.get(event) ?? []), handler]);
	}

	emit(event, data) {
		call(this.#handlers.get(event), 0, {event, data, result: undefined});
	}
}

function call(handlers, index, run) {
	if (index < handlers.length) {
		handlers[index](run.data, run.event, () => call(handlers, index + 1, run), run);
	}
}
