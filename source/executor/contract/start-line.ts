import {type AsyncContext, captureContext} from '../../common/async-context.js';

/**
Keeps submissions from starting until all of them have their places, as the first to start could submit further ones.
*/
export class StartLine {
	#waiting: Array<{readonly start: () => void; readonly context: AsyncContext}> | undefined = [];

	whenOpen(start: () => void): void {
		if (this.#waiting === undefined) {
			start();
		} else {
			this.#waiting.push({start, context: captureContext()});
		}
	}

	open(): void {
		const waiting = this.#waiting!;
		this.#waiting = undefined;
		for (const {start, context} of waiting) {
			context.runInAsyncScope(start);
		}
	}
}
