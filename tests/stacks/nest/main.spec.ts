// The check copies examples/nest to ./example, and compiles both as a Nest project does.
import assert from 'node:assert/strict';
import {execFileSync} from 'node:child_process';
import {test} from 'node:test';
import {Injectable, Module} from '@nestjs/common';
import {NestFactory} from '@nestjs/core';
import {handles, listens} from 'chainbus';
import {Bus, BusModule, OnBus} from './example/bus.module.js';

test('the example refuses one order and mails the receipt for another', () => {
	assert.match(
		execFileSync(process.execPath, ['out/example/main.js'], {encoding: 'utf8'}),
		/^403 .*\n201 [^]*mailed the receipt for the teapot\n$/,
	);
});

test('the bus is injected by its type, and calls marked methods', async () => {
	@OnBus()
	@Injectable()
	class Till {
		takings = 0;

		constructor(readonly bus: Bus) {}

		@listens('order.paid')
		count({paid}: {paid: number}) {
			this.takings += paid;
		}
	}

	@Module({imports: [BusModule], providers: [Till]})
	class AppModule {}

	const app = await NestFactory.createApplicationContext(AppModule, {logger: false});
	const till = app.get(Till);
	till.bus.emit('order.paid', {item: 'tea', paid: 3});
	await app.close();
	assert.deepEqual([till.takings, till.bus.isDestroyed], [3, true]);
});

test('a field cannot be marked', () => {
	assert.throws(() => {
		class Wrong {
			// @ts-expect-error It is not a method.
			@handles('order.paid') field = 1;
		}

		return Wrong;
	}, /used on a method/);
});
