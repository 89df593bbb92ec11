import {request} from 'node:http';
import {text} from 'node:stream/consumers';
import {startInspector} from 'chainbus/inspector';
import {setup} from '../helpers/index.js';

/** A bus with an inspector, and the means to ask that what its page asks. */
export async function inspected(t, options = {}, busOptions = {}) {
	const context = setup(busOptions);
	const inspector = await startInspector(context.bus, options);
	t.teardown(() => inspector.close());
	const {port, searchParams} = new URL(inspector.url);
	const token = searchParams.get('token');

	/** Whatever its headers say, the request goes to this inspector. */
	const send = (method, path, query = {token}, headers = {}) =>
		new Promise((resolve, reject) => {
			request(
				{host: '127.0.0.1', port, method, path: `${path}?${new URLSearchParams(query)}`, headers, agent: false},
				response => {
					resolve(text(response).then(body => ({status: response.statusCode, headers: response.headers, body})));
				},
			)
				.on('error', reject)
				.end();
		});

	const ask =
		method =>
		async (path, query = {}) => {
			const {status, body} = await send(method, path, {...query, token});
			t.is(status, 200, body);
			return JSON.parse(body);
		};

	const get = ask('GET');
	const rows = async filter => (await get('/runs', filter)).rows;
	const latest = async filter => get('/run', {key: (await rows(filter))[0].key});
	return {...context, inspector, port, token, send, get, post: ask('POST'), rows, latest};
}

export const outline = ({spans}) =>
	spans.map(
		({depth, kind, name, attempt, status}) =>
			`${'  '.repeat(depth)}${kind} ${name}${attempt ? ` ${attempt}` : ''}: ${status}`,
	);

export const culpritOf = ({spans, culprit}) => spans.find(({key}) => key === culprit);
