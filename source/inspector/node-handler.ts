import {Buffer} from 'node:buffer';
import type {IncomingMessage, ServerResponse} from 'node:http';
import {aFunction, check} from '../common/arguments.js';
import {logError} from '../common/logger.js';
import {readSafely} from '../common/read-safely.js';
import {chunksOf} from './server/body.js';

/** A request of `node:http` or Express, described so that these types need no `@types/node`. */
export type NodeRequest = {
	readonly method?: string | undefined;
	readonly url?: string | undefined;
	readonly headers: object;
};

/** The response to such a request. */
export type NodeResponse = {statusCode: number; end(): unknown};

/** Express takes the path that a handler is mounted at off the `url`, and its parsers leave a `body`. */
type FrameworkRequest = IncomingMessage & {readonly originalUrl?: string; readonly body?: unknown};

function bodyOf(request: FrameworkRequest): RequestInit['body'] {
	const {method, body, readableEnded} = request;
	if (method === 'GET' || method === 'HEAD') {
		return undefined;
	}

	if (readableEnded) {
		return typeof body === 'string' || body instanceof Uint8Array ? body : JSON.stringify(body);
	}

	const chunks = chunksOf(request);
	return new ReadableStream<Uint8Array>(
		{
			async pull(controller) {
				const next = await chunks.next();
				if (next.done) {
					controller.close();
				} else {
					controller.enqueue(next.value);
				}
			},
			async cancel() {
				await chunks.return(undefined);
			},
		},
		{highWaterMark: 0},
	);
}

function toRequest(request: FrameworkRequest): Request {
	const {method, headers, socket, originalUrl = request.url!} = request;
	const {origin} = new URL(
		`${'encrypted' in socket ? 'https' : 'http'}://${String(headers.host ?? headers[':authority'])}`,
	);
	return new Request(originalUrl.startsWith('/') ? origin + originalUrl : originalUrl, {
		method,
		headers: Object.entries(headers).flatMap(([name, values = []]) =>
			name.startsWith(':') ? [] : [values].flat().map((value): [string, string] => [name, value]),
		),
		body: bodyOf(request),
		duplex: 'half',
	});
}

async function send(answer: Response, response: ServerResponse): Promise<void> {
	const body = Buffer.from(await answer.arrayBuffer());
	for (const [name, value] of answer.headers) {
		if (name === 'set-cookie') {
			response.appendHeader(name, value);
		} else {
			response.setHeader(name, value);
		}
	}

	response.writeHead(answer.status).end(body);
}

/**
Adapts a handler for Express and `node:http`. The handler sees the whole path, wherever Express has mounted it.

@example
```
app.use('/admin/jobs', toNodeHandler(inspectorHandler({executors, authorize, basePath: '/admin/jobs'})));
```
*/
export function toNodeHandler(
	handler: (request: Request) => Response | Promise<Response>,
): (request: NodeRequest, response: NodeResponse, next?: (error: unknown) => void) => void {
	check('handler', handler, aFunction);

	async function serve(incoming: FrameworkRequest, response: ServerResponse): Promise<void> {
		// A `Host` that is no host, or a method such as TRACE, makes no Request.
		const request = readSafely(() => toRequest(incoming), undefined);
		await send(request === undefined ? new Response('Bad request', {status: 400}) : await handler(request), response);
	}

	return (request, response, next) => {
		serve(request as FrameworkRequest, response as ServerResponse).catch((error: unknown) => {
			if (next === undefined) {
				logError(console, 'a handler of toNodeHandler failed', error);
				response.statusCode = 500;
				response.end();
			} else {
				next(error);
			}
		});
	};
}
