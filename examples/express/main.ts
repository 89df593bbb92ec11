import {once} from 'node:events';
import type {AddressInfo} from 'node:net';
import {ChainEventEmitter, TimeoutError, validate, ValidationError} from 'chainbus';
import express, {type ErrorRequestHandler} from 'express';
import * as v from 'valibot';

const signupSchema = v.object({email: v.pipe(v.string(), v.toLowerCase(), v.email())});
type Signup = v.InferOutput<typeof signupSchema>;

// The rules live on the bus, so a command line or a queue consumer can emit the same event.
const users = new Set<string>();
const bus = new ChainEventEmitter<{'user:signup': Signup}, {'user:signup': {id: number}}>();
bus.on('user:signup', validate(signupSchema));
bus.on('user:signup', ({email}, event, next) => (users.has(email) ? 'that address is taken' : next()));
bus.work('user:signup', {name: 'create user', func: ({email}: Signup) => ({id: users.add(email).size})});

const app = express().use(express.json());

app.post('/users', async (request, response) => {
	// A client that hangs up aborts its run.
	const controller = new AbortController();
	response.on('close', () => controller.abort());

	const outcome = await bus.emitSettled('user:signup', request.body as Signup, {
		signal: controller.signal,
		timeout: 5000,
	});
	if (outcome.status === 'completed') {
		response.status(201).json(outcome.result);
	} else if (outcome.status === 'stopped') {
		response.status(409).json({error: outcome.result});
	} else {
		throw outcome.error;
	}
});

app.use(((error, request, response, next) => {
	if (error instanceof ValidationError || error instanceof TimeoutError) {
		response.status(error instanceof ValidationError ? 400 : 504).json({error: error.message});
	} else {
		next(error);
	}
}) satisfies ErrorRequestHandler);

const server = app.listen(0, '127.0.0.1');
await once(server, 'listening');

for (const email of ['Reader@example.com', 'reader@example.com', 'not an address']) {
	const response = await fetch(`http://127.0.0.1:${(server.address() as AddressInfo).port}/users`, {
		method: 'POST',
		headers: {'content-type': 'application/json'},
		body: JSON.stringify({email}),
	});
	console.log(response.status, await response.text());
}

server.close().closeAllConnections();
