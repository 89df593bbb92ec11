import {recognise} from './recognise.js';

/**
Throw this from a step to end its attempts, whatever `retry` and `retryIf` say. Error Work still runs.

@example
```
throw new NoRetryError('The card was declined', {cause: response});
```
*/
export class NoRetryError extends Error {
	constructor(message?: string, options?: {cause?: unknown}) {
		super(message, options);
		this.name = 'NoRetryError';
	}
}

recognise(NoRetryError, 'NoRetryError');
