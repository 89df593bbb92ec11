import {Router} from 'express';
import type {Database} from './database.js';
import {Refusal} from './events.js';
import {signatureOf} from './signing.js';

/** Stands in for the provider's page, on which a customer would pay. It takes no money, so it must not go into production. */
export const paymentPage = ({query}: Database): Router =>
	Router().post('/pay/:id', async ({params: {id}, socket}, response) => {
		const requested = await query('select 1 from payments where order_id = $1 and is_void = 0', id);
		if (requested.length === 0) {
			throw new Refusal(409, 'That order has nothing to pay');
		}

		const reference = `payment for ${id}`;
		const answer = await fetch(`http://127.0.0.1:${socket.localPort}/webhooks/payment`, {
			method: 'POST',
			headers: {'content-type': 'application/json', signature: signatureOf('webhook', `${id} ${reference}`)},
			body: JSON.stringify({id, reference}),
		});
		response.status(answer.status).json(await answer.json());
	});
