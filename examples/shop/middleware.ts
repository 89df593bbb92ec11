import {ANY_EVENT, validate} from 'chainbus';
import {z} from 'zod';
import type {Database} from './database.js';
import {type Bus, Refusal} from './events.js';

const id = z.string().min(1).max(100);
const line = z.object({product: id, quantity: z.int().min(1).max(100)});
const guard = {guard: true};

export function addMiddleware(bus: Bus, {query}: Database): void {
	const account = bus.namespace('account');
	account.on('signup', validate(z.object({email: z.email(), tenant: id})), guard);

	const order = bus.namespace('order');
	order.on(
		ANY_EVENT,
		function authenticate(_data, _event, next, {state}) {
			if (state.user === undefined) {
				throw new Refusal(401, 'Log in first');
			}

			return next();
		},
		guard,
	);
	order.on('placed', validate(z.object({id, tenant: id, lines: z.array(line).min(1).max(50)})), guard);

	const staff = bus.namespace('staff');
	staff.on(
		ANY_EVENT,
		function staffOnly(_data, _event, next, {state}) {
			if (!state.user?.isStaff) {
				throw new Refusal(403, 'This is for the staff');
			}

			return next();
		},
		guard,
	);
	staff.on('review', validate(z.object({id, isApproved: z.boolean()})), guard);
	staff.on('describe', validate(z.object({product: id, description: z.string().max(1000)})), guard);

	// An emit waits for its hooks. This one must not wait for the database, which the emit's own transaction may have locked.
	bus.after(['account:*', 'order:*', 'staff:*'], function audit(_data, event, {run, status}) {
		query('insert into audit values ($1, $2, $3, $4)', run.id, event, run.state.user?.email ?? '', status).catch(
			console.error,
		);
	});
}
