import {errorView} from '../text.js';
import {type Chunks, maxBodyBytes, readBody} from './body.js';
import {protectiveHeaders} from './guard.js';

export type Reply = {readonly status?: number; readonly type: string; readonly body: string};

export type Question = {
	readonly query: URLSearchParams;
	readonly body: string;
	/** How the page at this address has to ask for one of its files. What it gives is safe in an attribute. */
	readonly linkTo: (file: string) => string;
};

/** By method and path, as in `GET /runs`. */
export type Routes = Readonly<Record<string, (question: Question) => Reply | Promise<Reply>>>;

type Admitted = Omit<Question, 'body'> & {readonly method: string; readonly path: string; readonly body: Chunks};

export const refusal = (status: number, body: string): Reply => ({status, type: 'text/plain', body});

export const headersOf = ({type}: Reply): Record<string, string> => ({
	...protectiveHeaders,
	'content-type': `${type}; charset=utf-8`,
});

/** Answers a request that has been let in. */
export async function dispatch(routes: Routes, {method, path, body: chunks, ...question}: Admitted): Promise<Reply> {
	const route = routes[`${method} ${path}`];
	if (route === undefined) {
		return refusal(404, 'Not found');
	}

	try {
		const body = await readBody(chunks);
		return body === undefined
			? refusal(413, `Expected the request's body to take at most ${maxBodyBytes} bytes, got more`)
			: await route({...question, body});
	} catch (error) {
		// The page shows it to whoever asked.
		return refusal(error instanceof TypeError ? 400 : 500, errorView(error, false).title);
	}
}
