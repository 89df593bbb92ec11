/* global document, EventSource */
const find = selector => document.querySelector(selector);

async function post(path, body = {}) {
	const response = await fetch(path, {
		method: 'POST',
		headers: {'content-type': 'application/json'},
		body: JSON.stringify(body),
	});
	find('[role=alert]').textContent = response.ok ? '' : (await response.json()).error;
	return response.ok;
}

function actionsFor({id, status}, {isStaff}) {
	const review = isApproved => () => post('api/staff/review', {id, isApproved});
	if (isStaff) {
		return status === 'in review' ? {Approve: review(true), Decline: review(false)} : {};
	}

	return {
		...(status === 'awaiting payment' && {Pay: () => post(`provider/pay/${id}`)}),
		...(['in review', 'awaiting payment'].includes(status) && {Cancel: () => post(`api/orders/${id}/cancel`)}),
	};
}

function show(order, user) {
	const row = document.getElementById(order.id) ?? find('ul').appendChild(document.createElement('li'));
	const buttons = Object.entries(actionsFor(order, user)).map(([textContent, onclick]) =>
		Object.assign(document.createElement('button'), {textContent, onclick}),
	);
	row.id = order.id;
	row.replaceChildren(`${order.id.slice(0, 8)}: ${order.status}`, ...buttons);
}

async function enter() {
	const response = await fetch('api/orders');
	if (!response.ok) {
		return;
	}

	const {user} = await response.json();
	find('#account').hidden = true;
	find('main').hidden = false;
	find('main a').hidden = !user.isStaff;

	// The list is loaded whenever the stream opens, and what comes meanwhile is shown after it, so no change is missed.
	let shown = Promise.resolve();
	const inTurn = action => {
		shown = shown.then(action).catch(console.error);
	};
	const live = new EventSource('api/live');
	live.addEventListener('open', () =>
		inTurn(async () => (await (await fetch('api/orders')).json()).orders.forEach(order => show(order, user))),
	);
	live.addEventListener('message', ({data}) => inTurn(() => show(JSON.parse(data), user)));
}

find('#account').addEventListener('submit', async event => {
	event.preventDefault();
	if (await post(`api/${event.submitter.value}`, Object.fromEntries(new FormData(event.target)))) {
		await enter();
	}
});

let orderId = crypto.randomUUID();
find('#order').addEventListener('submit', async event => {
	event.preventDefault();
	const lines = [...new FormData(event.target)].map(([product, quantity]) => ({product, quantity: Number(quantity)}));
	await post('api/orders', {id: orderId, lines: lines.filter(({quantity}) => quantity > 0)});
	orderId = crypto.randomUUID();
});

await enter();
