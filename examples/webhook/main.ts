import {randomBytes} from 'node:crypto';
import {once} from 'node:events';
import {createServer} from 'node:http';
import type {AddressInfo} from 'node:net';
import {text} from 'node:stream/consumers';
import {ValidationError} from 'chainbus';
import {createShop, sign} from './shop.js';

const secret = randomBytes(32).toString('hex');
const accounts = new Map<string, string[]>();
const {bus, stock} = createShop(secret, (order, line) => accounts.set(order, [...(accounts.get(order) ?? []), line]));

async function answer(body: string, signature: string): Promise<[status: number, summary: string]> {
	try {
		const result = await bus.emitAsync('webhook:received', {body, signature}, {timeout: 10_000});
		if ('refused' in result) {
			return [403, `stopped: ${result.refused}`];
		}

		return [200, result.paidWith === 'primary' ? 'accepted' : 'recovered'];
	} catch (error) {
		return error instanceof ValidationError || error instanceof SyntaxError
			? [400, `malformed: ${error.message}`]
			: [502, `failed: ${(error as Error).message}`];
	}
}

const server = createServer((request, response) => {
	text(request)
		.then(body => answer(body, String(request.headers['x-signature'])))
		.then(
			([status, summary]) => response.writeHead(status).end(summary),
			() => response.destroy(),
		);
}).listen(0, '127.0.0.1');
await once(server, 'listening');

// The example's own client.
const usual = {item: 'teapot', quantity: 2, total: 60, card: 'good'};
const requests = [
	{order: {...usual, id: 'A1'}, key: secret},
	{order: {...usual, id: 'A2'}, key: 'a guess'},
	{order: {...usual, id: 'A3', total: 25_000}, key: secret},
	{order: {...usual, id: 'A4', card: 'unlucky'}, key: secret},
	{order: {...usual, id: 'A5', card: 'empty'}, key: secret},
	{order: {...usual, id: 'A6', quantity: 'two'}, key: secret},
];

for (const {order, key} of requests) {
	const body = JSON.stringify(order);
	const response = await fetch(`http://127.0.0.1:${(server.address() as AddressInfo).port}`, {
		method: 'POST',
		body,
		headers: {'x-signature': sign(key, body)},
	});
	console.log(
		[`Order ${order.id} → ${response.status} ${await response.text()}`, ...(accounts.get(order.id) ?? [])].join(
			'\n    ',
		),
	);
}

console.log(`\nTeapots left: ${stock.get('teapot')} of 10`);
server.close().closeAllConnections();
