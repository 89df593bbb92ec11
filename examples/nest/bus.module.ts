import {
	Global,
	Inject,
	Injectable,
	Logger,
	Module,
	type OnApplicationShutdown,
	type OnModuleInit,
} from '@nestjs/common';
import {DiscoveryModule, DiscoveryService} from '@nestjs/core';
import {ChainEventEmitter} from 'chainbus';

export type Order = {item: string; total: number};
export type Receipt = {item: string; paid: number};

/** Injected where `EventEmitter2` would be. */
@Injectable()
export class Bus extends ChainEventEmitter<{'order.placed': Order; 'order.paid': Receipt}, {'order.placed': Receipt}> {
	constructor() {
		super({logger: new Logger('Bus')});
	}
}

/** Marks a provider whose `@handles` and `@listens` methods the bus should call. */
export const OnBus = DiscoveryService.createDecorator<void>();

/** Imported where `EventEmitterModule.forRoot()` would be. */
@Global()
@Module({imports: [DiscoveryModule], providers: [Bus], exports: [Bus]})
export class BusModule implements OnModuleInit, OnApplicationShutdown {
	constructor(
		@Inject(Bus) private readonly bus: Bus,
		@Inject(DiscoveryService) private readonly discovery: DiscoveryService,
	) {}

	onModuleInit(): void {
		for (const {instance} of this.discovery.getProviders({metadataKey: OnBus.KEY})) {
			this.bus.register(instance as object);
		}
	}

	async onApplicationShutdown(): Promise<void> {
		await this.bus.drain();
		this.bus.destroy();
	}
}
