import type {AddressInfo} from 'node:net';
import {fileURLToPath} from 'node:url';

import {inspectorHandler, toNodeHandler} from 'chainbus/inspector';
import express, {type Request, type Response} from 'express';
import {z} from 'zod';
import {logIn, signUp} from './accounts.js';
import {answerError} from './answer-error.js';
import {createBus} from './bus.js';
import {type Events, type Order, Refusal, type User} from './events.js';
import {placeOrder, takePayment} from './order-desk.js';
import {paymentPage} from './payment-page.js';
import {untilStopped} from './signals.js';
import {isSigned, sessionFor, userOf} from './signing.js';
import {openStore} from './store.js';

const {database, executor} = await openStore();
const bus = createBus(database, {executor});

// A browser whose stream ends connects again, and then loads its orders anew.
const streams = new Set<Response>();
const endStreams = (): void => streams.forEach(stream => stream.end());
bus.from(await executor.channel('live', {onGap: endStreams}), 'live:*');

const credentials = z.object({
	email: z.string().toLowerCase(),
	password: z.string().min(8),
	tenant: z.string().default(''),
});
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
	const order = {...(request.body as Order), tenant: state.user?.tenant ?? ''};
	await placeOrder(bus, database, order, state);
	response.json({id: order.id});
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

// The provider may call this more than once, and either server.
app.post('/webhooks/payment', async (request, response) => {
	const {id, reference} = z.object({id: z.string(), reference: z.string()}).parse(request.body);
	if (!isSigned('webhook', `${id} ${reference}`, request.get('signature'))) {
		throw new Refusal(401, 'The signature is wrong');
	}

	await takePayment(bus, database, id, reference);
	response.json({});
});

app.use('/provider', paymentPage(database));

app.use(answerError);

const server = app.listen(Number(process.env.PORT ?? 0), '127.0.0.1', error => {
	if (error) {
		throw error;
	}

	console.log(`web server: process ${process.pid}, http://127.0.0.1:${(server.address() as AddressInfo).port}`);
});

await untilStopped();
server.close();
endStreams();
await bus.drain({timeout: 5000}).catch(console.error);
server.closeAllConnections();
await executor.close();
await database.close();
