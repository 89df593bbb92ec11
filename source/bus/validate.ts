import {check, hasMethods, rule} from '../common/arguments.js';
import {isThenable} from '../common/promises.js';
import type {Untyped} from '../common/untyped.js';
import type {Handler} from '../core/types/handlers.js';
import {ValidationError, type ValidationIssue} from '../errors/validation-error.js';

/** What a Standard Schema says of a value. */
export type SchemaResult<Output> =
	{readonly value: Output; readonly issues?: undefined} | {readonly issues: readonly ValidationIssue[]};

/** The part of the Standard Schema interface that `validate` uses. Zod, Valibot and ArkType schemas have it. */
export type StandardSchema<Output = unknown> = {
	/** The property that the standard prescribes. */
	readonly '~standard': {readonly validate: (value: unknown) => SchemaResult<Output> | Promise<SchemaResult<Output>>};
};

const aSchema = rule('a Standard Schema, such as one of zod or valibot', value =>
	hasMethods((value as Partial<StandardSchema> | undefined)?.['~standard'], 'validate'),
);

/**
Makes a handler that hands on the parsed data, or fails with a `ValidationError`.

@example
```
bus.on('order:placed', validate(orderSchema), {priority: 100});
```
*/
export function validate(schema: StandardSchema): Handler<Untyped, Untyped, Untyped> {
	check('schema', schema, aSchema);

	return function validate(data, event: string | symbol, next, run) {
		const proceed = (result: SchemaResult<unknown>): Promise<void> => {
			if (result.issues) {
				throw new ValidationError(event, result.issues);
			}

			run.data = result.value;
			return next();
		};

		const result = schema['~standard'].validate(data);
		return isThenable(result) ? result.then(proceed) : proceed(result);
	};
}
