import {randomUUID} from 'node:crypto';
import type {AddressInfo} from 'node:net';
import {fileURLToPath} from 'node:url';
import {ValidationError} from 'chainbus';
import {inspectorHandler, toNodeHandler} from 'chainbus/inspector';
import express, {type NextFunction, type Request, type Response} from 'express';
import {z, ZodError} from 'zod';
import {logIn, signUp} from './accounts.js';
import {createBus} from './bus.js';
import {type Events, type Line, Refusal, type User} from './events.js';
import {isSigned, sessionFor, signatureOf, userOf} from './signing.js';
import {openStore} from './store.js';

const {database, executor} = await openStore();
const bus = createBus(database, {executor});

// A browser whose stream ends connects again, and then loads its orders anew.
const streams = new Set<Response>();
const endStreams = (): void => streams.forEach(stream => stream.end());
bus.from(await executor.channel('live', {onGap: endStreams}), 'live:*');

const credentials = z.object({email: z.string(), password: z.string().min(8), tenant: z.string().default('')});
const asCaller = (request: Request) => ({state: {user: userOf(request.headers.cookie)}});

function loggedIn(request: Request): User {
	const user = userOf(request.headers.cookie);
	if (user === undefined) {
		throw new Refusal(401, 'Log in first');
	}

	return user;
}

function beginSession(response: Response, user: User): void {
	response.cookie('session', sessionFor(user), {httpOnly: true, sameSite: 'lax'}).json(user);
}

const app = express();
const authorize = (request: globalThis.Request): boolean => userOf(request.headers.get('cookie'))?.isStaff === true;
app.use('/inspector', toNodeHandler(inspectorHandler({executors: [executor], bus, basePath: '/inspector', authorize})));
app.use(express.static(fileURLToPath(new URL('public', import.meta.url))), express.json());

app.post('/api/signup', async (request, response) => {
	const {email, tenant, password} = credentials.parse(request.body);
	beginSession(response, await signUp(bus, database, {email, tenant}, password));
});

app.post('/api/login', async (request, response) => {
	const {email, password} = credentials.parse(request.body);
	beginSession(response, await logIn(database, email, password));
});

app.post('/api/orders', async (request, response) => {
	const {state} = asCaller(request);
	const order = {id: randomUUID(), tenant: state.user?.tenant ?? '', lines: (request.body as {lines: Line[]}).lines};
	response.json(await bus.enqueue('order:placed', order, {id: order.id, state}));
});

app.get('/api/orders', async (request, response) => {
	const user = loggedIn(request);
	const orders = await database.query(
		'select id, status from orders where email = $1 or $2 = 1',
		user.email,
		Number(user.isStaff),
	);
	response.json({user, orders});
});

app.post('/api/orders/:id/cancel', async (request, response) => {
	await bus.emitAsync('order:cancel', {id: request.params.id}, asCaller(request));
	response.json({});
});

for (const action of ['review', 'describe'] as const) {
	app.post(`/api/staff/${action}`, async (request, response) => {
		await bus.emitAsync(`staff:${action}`, request.body as Events[`staff:${typeof action}`], asCaller(request));
		response.json({});
	});
}

app.get('/api/live', (request, response) => {
	const user = loggedIn(request);
	const stop = bus.listen('live:order', progress => void response.write(`data: ${JSON.stringify(progress)}\n\n`), {
		when: ({email}) => (user.isStaff || email === user.email) && !response.writableEnded,
	});
	streams.add(response);
	response.on('close', () => {
		stop();
		streams.delete(response);
	});
	response.type('text/event-stream').write('retry: 500\n\n');
});

// The provider may call this more than once, and either server. The key makes the message count once.
app.post('/webhooks/payment', async (request, response) => {
	const {id, reference} = z.object({id: z.string(), reference: z.string()}).parse(request.body);
	if (!isSigned('webhook', `${id} ${reference}`, request.get('signature'))) {
		throw new Refusal(401, 'The signature is wrong');
	}

	response.json({isAwaited: await bus.send('order:placed', id, 'payment', {reference}, {key: reference})});
});

// This stands in for the provider's page, on which a customer would pay.
app.post('/provider/pay/:id', async ({params: {id}, socket}, response) => {
	const reference = `payment for ${id}`;
	const answer = await fetch(`http://127.0.0.1:${socket.localPort}/webhooks/payment`, {
		method: 'POST',
		headers: {'content-type': 'application/json', signature: signatureOf('webhook', `${id} ${reference}`)},
		body: JSON.stringify({id, reference}),
	});
	response.json(await answer.json());
});

app.use((error: unknown, _request: Request, response: Response, next: NextFunction) => {
	if (error instanceof Refusal || error instanceof ValidationError || error instanceof ZodError) {
		response.status(error instanceof Refusal ? error.status : 400).json({error: error.message});
	} else {
		next(error);
	}
});

const server = app.listen(Number(process.env.PORT ?? 0), '127.0.0.1', error => {
	if (error) {
		throw error;
	}

	console.log(`web server: process ${process.pid}, http://127.0.0.1:${(server.address() as AddressInfo).port}`);
});

async function shutDown(): Promise<void> {
	server.close();
	endStreams();
	await bus.drain({timeout: 5000}).catch(console.error);
	server.closeAllConnections();
	await executor.close();
	await database.close();
}

process.once('SIGTERM', () => void shutDown());
