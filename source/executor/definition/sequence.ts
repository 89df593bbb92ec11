import {Sequence} from './work.js';

/**
Starts a typed sequence, which is accepted wherever Work is.

@example
```
const checkout = sequence<Order>()
	.step('reserve', reserveStock, {undo: releaseStock})
	.step('charge', chargeCard, {retry: 3});
```
*/
export function sequence<Input = void>(): Sequence<Input, Input> {
	return new Sequence();
}
