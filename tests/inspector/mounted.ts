import {inspectorHandler} from 'chainbus/inspector';

export const origin = 'https://shop.test';

/** A handler that lets everyone in, and the means to ask it what its page asks. No request leaves the process. */
export function mounted(t, options) {
	const handler = inspectorHandler({authorize: () => true, ...options});
	const send = (method, path, query = {}, init = {}) =>
		handler(new Request(`${origin}${path}?${new URLSearchParams(query)}`, {method, headers: {origin}, ...init}));

	async function ask(...parameters: Parameters<typeof send>) {
		const response = await send(...parameters);
		const text = await response.text();
		t.is(response.status, 200, text);
		return JSON.parse(text);
	}

	return {
		handler,
		send,
		get: (path, query?) => ask('GET', path, query),
		post: (path, query?, body?) => ask('POST', path, query, {body: JSON.stringify(body)}),
	};
}
