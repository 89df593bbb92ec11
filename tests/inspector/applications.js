// Applications that mount the inspector behind a cookie login, and a reverse proxy to put in front of them.
import {once} from 'node:events';
import {createServer, request} from 'node:http';
import express from 'express';
import {Hono} from 'hono';
import {deleteCookie, setCookie} from 'hono/cookie';

export const basePath = '/admin/jobs';

const isSignedIn = ({headers}) => (headers.get('cookie') ?? '').split('; ').includes('session=ada');

/** Each gives a listener for node:http. Visiting `/login` signs in, and `/logout` signs out. */
export const applications = {
	Express: ({inspectorHandler, toNodeHandler}, options) =>
		express()
			.use(express.json())
			.get('/login', (_, response) => response.cookie('session', 'ada', {httpOnly: true}).send('Welcome'))
			.get('/logout', (_, response) => response.clearCookie('session').send('Goodbye'))
			.use(basePath, toNodeHandler(inspectorHandler({...options, basePath, authorize: isSignedIn}))),

	Hono({inspectorHandler, toNodeHandler}, options) {
		const inspector = inspectorHandler({...options, basePath, authorize: isSignedIn});
		const app = new Hono()
			.get('/login', context => {
				setCookie(context, 'session', 'ada', {httpOnly: true});
				return context.text('Welcome');
			})
			.get('/logout', context => {
				deleteCookie(context, 'session');
				return context.text('Goodbye');
			})
			.all(`${basePath}/*`, context => inspector(context.req.raw));
		return toNodeHandler(app.fetch);
	},
};

export async function listen(listener) {
	const server = createServer(listener).listen(0, '127.0.0.1');
	await once(server, 'listening');
	const {port} = server.address();
	return {port, url: `http://127.0.0.1:${port}`, close: () => server.close().closeAllConnections()};
}

/** It takes a prefix off the path and puts its own `Host`, as nginx does by default, and forwards neither. */
export const reverseProxy = (prefix, port) => (incoming, outgoing) => {
	if (!incoming.url.startsWith(`${prefix}/`)) {
		outgoing.writeHead(404).end();
		return;
	}

	const headers = {...incoming.headers, host: `127.0.0.1:${port}`};
	const options = {host: '127.0.0.1', port, method: incoming.method, path: incoming.url.slice(prefix.length), headers};
	const forwarded = request(options, answer => answer.pipe(outgoing.writeHead(answer.statusCode, answer.headers)));
	incoming.pipe(forwarded.on('error', () => outgoing.destroy()));
};
