// Run it with: npm run example:nest
// Its constructors name what they inject, because tsx emits no decorator metadata. Under tsc they need not.
import {Module} from '@nestjs/common';
import {NestFactory} from '@nestjs/core';
import {BusModule} from './bus.module.js';
import {Journal, OrdersModule} from './orders.module.js';

@Module({imports: [BusModule, OrdersModule]})
class AppModule {}

const app = await NestFactory.create(AppModule, {logger: ['error', 'warn']});
await app.listen(0, '127.0.0.1');

for (const order of [
	{item: 'piano', total: 12_000},
	{item: 'teapot', total: 60},
]) {
	const response = await fetch(`${await app.getUrl()}/orders`, {
		method: 'POST',
		headers: {'content-type': 'application/json'},
		body: JSON.stringify(order),
	});
	console.log(response.status, await response.text());
}

// Closing waits for the mail that is still being sent.
const journal = app.get(Journal);
await app.close();
console.log(journal.lines.join('\n'));
