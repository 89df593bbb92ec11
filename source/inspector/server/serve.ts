import {randomBytes} from 'node:crypto';
import {once} from 'node:events';
import {createServer, type IncomingMessage} from 'node:http';
import type {AddressInfo} from 'node:net';
import {chunksOf} from './body.js';
import {dispatch, headersOf, refusal, type Reply, type Routes} from './dispatch.js';
import {isAllowed} from './guard.js';

async function answer(request: IncomingMessage, routes: Routes, token: string): Promise<Reply> {
	const [path] = request.url!.split('?', 1);
	const query = new URLSearchParams(request.url!.slice(path!.length));
	if (!isAllowed(request, query, token)) {
		return refusal(403, 'Forbidden. Open the whole URL that startInspector gave.');
	}

	const linkTo = (file: string): string => `${file}?token=${token}`;
	return dispatch(routes, {method: request.method!, path: path!, query, body: chunksOf(request), linkTo});
}

/** Serves the routes on loopback, to those who have the URL. */
export async function serve(
	routes: Routes,
	port: number,
	onError: (error: unknown) => void,
): Promise<{url: string; close(): Promise<void>}> {
	const token = randomBytes(24).toString('base64url');
	const server = createServer((request, response) => {
		answer(request, routes, token)
			.then(reply => {
				response.writeHead(reply.status ?? 200, headersOf(reply)).end(reply.body);
			})
			.catch(onError);
	});

	await once(server.listen(port, '127.0.0.1'), 'listening');
	server.on('error', onError);
	return {
		url: `http://127.0.0.1:${(server.address() as AddressInfo).port}/?token=${token}`,
		close: () =>
			new Promise(resolve => {
				server.close(() => resolve()).closeAllConnections();
			}),
	};
}
