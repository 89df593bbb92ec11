import type {Untyped} from '../../common/untyped.js';
import {Sequence} from './work.js';

/**
Starts a typed sequence, which is accepted wherever Work is. Given a bus's `Events` and `Results`, it checks the emits
of its steps.

@example
```
const checkout = sequence<Order>()
	.step('reserve', reserveStock, {undo: releaseStock})
	.step('charge', chargeCard, {retry: 3});
```
*/
export function sequence<Input = void, Events = Untyped, Results = Untyped>(): Sequence<Input, Input, Events, Results> {
	return new Sequence();
}
