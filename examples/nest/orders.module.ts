import {setTimeout} from 'node:timers/promises';
import {
	Body,
	Controller,
	ForbiddenException,
	Inject,
	Injectable,
	Module,
	type OnModuleInit,
	Post,
} from '@nestjs/common';
import {handles, listens, type Next, sequence} from 'chainbus';
import {Bus, OnBus, type Order, type Receipt} from './bus.module.js';

@Controller('orders')
class OrdersController {
	constructor(@Inject(Bus) private readonly bus: Bus) {}

	// It rejects with the very value that was thrown, so Nest's exception filters apply.
	@Post()
	place(@Body() order: Order): Promise<Receipt> {
		return this.bus.emitAsync('order.placed', order);
	}
}

@OnBus()
@Injectable()
class FraudCheck {
	@handles('order.placed', {guard: true})
	checkTotal({total}: Order, event: string, next: Next) {
		if (!(total < 10_000)) {
			throw new ForbiddenException('the total needs a review');
		}

		return next();
	}
}

@Injectable()
class Payments implements OnModuleInit {
	constructor(@Inject(Bus) private readonly bus: Bus) {}

	onModuleInit(): void {
		this.bus.work(
			'order.placed',
			sequence<Order>()
				.step(
					'charge',
					({item, total}, {attempt}) => {
						if (attempt === 1) {
							throw new Error('the payment service is busy');
						}

						return {item, paid: total};
					},
					{retry: 2},
				)
				.step('announce', receipt => {
					this.bus.emit('order.paid', receipt);
				}),
		);
	}
}

@Injectable()
export class Journal {
	readonly lines: string[] = [];
}

@OnBus()
@Injectable()
class Notifications {
	constructor(@Inject(Journal) private readonly journal: Journal) {}

	// Where `@OnEvent` would be.
	@listens('order.*')
	audit({item}: Order | Receipt, event: string): void {
		this.journal.lines.push(`${event}: ${item}`);
	}

	@listens('order.paid')
	async mailReceipt({item}: Receipt): Promise<void> {
		await setTimeout(50);
		this.journal.lines.push(`mailed the receipt for the ${item}`);
	}
}

@Module({controllers: [OrdersController], providers: [FraudCheck, Payments, Journal, Notifications]})
export class OrdersModule {}
