import {isObject, quote} from '../../common/arguments.js';
import {noop} from '../../common/promises.js';

/** BEGIN is among them, since a library that sends it goes on to COMMIT. Savepoints are the step's own business. */
const transactionControl =
	/(?:^|;)\s*(begin|start\s+transaction|commit|end|abort|prepare\s+transaction|rollback(?!\s+((work|transaction)\s+)?to\b))\b/i;

/** Comments, strings, quoted names and dollar-quoted bodies, in which those words mean nothing. */
const quoted = /--.*|\/\*[\s\S]*?\*\/|\be'(?:\\[\s\S]|[^'\\])*'|'[^']*'|"[^"]*"|(\$(?:[a-z_]\w*)?\$)[\s\S]*?\1/gi;

/** A connection as a step sees it, and the function that takes it away again. */
export type StepClient = {readonly client: object; close(): void};

/** The connection goes on to serve other jobs, whose transactions a late statement of this step must not get into. */
export function lendClient(client: object, step: string): StepClient {
	const subject = `The \`client\` of step ${quote(step)}`;
	let isOpen = true;

	const findProblem = (query: unknown): Error | undefined => {
		if (!isOpen) {
			return new Error(`${subject} was used after the step had ended. Await all its statements within the step.`);
		}

		const text = isObject(query) ? query.text : query;
		return typeof text === 'string' && transactionControl.test(text.replaceAll(quoted, ' '))
			? new TypeError(`${subject} cannot begin or end a transaction, as it commits with the step. Use a savepoint.`)
			: undefined;
	};

	const query = (...parameters: unknown[]): unknown => {
		const problem = findProblem(parameters[0]);
		if (problem === undefined) {
			return (client as {query(...parameters: unknown[]): unknown}).query(...parameters);
		}

		// With a callback or a cursor, nobody would look at a promise.
		if (typeof parameters.at(-1) === 'function' || (isObject(parameters[0]) && 'submit' in parameters[0])) {
			throw problem;
		}

		return Promise.reject(problem);
	};

	const refuseToEnd = (): never => {
		throw new TypeError(`${subject} is given back when the step ends, and not by the step`);
	};

	// A library that takes the client for a pool's releases it after each statement.
	const replaced: Record<PropertyKey, unknown> = {query, end: refuseToEnd, release: noop};
	return {
		client: new Proxy(client, {
			get: (target, key): unknown => (Object.hasOwn(replaced, key) ? replaced[key] : Reflect.get(target, key)),
		}),
		close() {
			isOpen = false;
		},
	};
}
