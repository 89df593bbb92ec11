import {handles, listens, type Next} from 'chainbus';

// tests/stacks/nest does the same under `experimentalDecorators`.
export class Audit {
	@handles('order', {guard: true})
	check(order: {total: number}, event: string, next: Next) {
		return next();
	}

	@listens(['order', 'refund'], {debounce: 10})
	async record() {}

	// @ts-expect-error Only a listener can be debounced.
	@handles('order', {debounce: 10})
	debounced() {}

	// @ts-expect-error It is not a method.
	@listens('order') field = 1;
}
