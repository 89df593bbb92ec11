import {resolved} from '../../common/promises.js';

/** Leaves room on a default-sized call stack for the frames of options, nested emits and the handlers' own calls. */
export const maxNestedTurns = 600;

/** What is on the call stack now, over all buses. */
export const stack = {
	turns: 0,
	emits: 0,
	/**
	Emits that were nested when the stack was last left. They still count toward `maxDepth`, or endless recursion would go
	unnoticed.
	*/
	carriedEmits: 0,
};

/** Continues in a microtask, which keeps the AsyncLocalStorage context. */
export function onFreshStack(action: () => void): void {
	const emits = stack.carriedEmits + stack.emits;
	void resolved.then(() => {
		stack.carriedEmits = emits;
		action();
		stack.carriedEmits = 0;
	});
}
