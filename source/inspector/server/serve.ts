import {randomBytes} from 'node:crypto';
import {once} from 'node:events';
import {createServer, type IncomingMessage} from 'node:http';
import type {AddressInfo} from 'node:net';
import {errorView} from '../text.js';
import {isAllowed, protectiveHeaders} from './guard.js';

export type Reply = {readonly status?: number; readonly type: string; readonly body: string};

/** By method and path, as in `GET /runs`. */
export type Routes = Readonly<Record<string, (query: URLSearchParams) => Reply | Promise<Reply>>>;

const refusal = (status: number, body: string): Reply => ({status, type: 'text/plain', body});

async function answer(request: IncomingMessage, routes: Routes, token: string): Promise<Reply> {
	const [path] = request.url!.split('?', 1);
	const query = new URLSearchParams(request.url!.slice(path!.length));
	if (!isAllowed(request, query, token)) {
		return refusal(403, 'Forbidden. Open the whole URL that startInspector gave.');
	}

	try {
		return (await routes[`${request.method} ${path}`]?.(query)) ?? refusal(404, 'Not found');
	} catch (error) {
		// The page shows it to whoever asked.
		return refusal(error instanceof TypeError ? 400 : 500, errorView(error, false).title);
	}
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
			.then(({status = 200, type, body}) => {
				response.writeHead(status, {...protectiveHeaders, 'content-type': `${type}; charset=utf-8`}).end(body);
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
