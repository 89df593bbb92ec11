import {generateId} from '../common/ids.js';
import {withinStart} from '../queue/link/within-start.js';
import type {LocalSubscriber, Registration, SubscriberRegistry} from '../queue/store/services.js';
import type {BullmqGuard} from './bullmq-guard.js';
import type {LinkOptions} from './queue-link.js';
import {readEventList, subscriptionField} from './remote-subscriptions.js';
import type {WorkerLink} from './worker-link.js';
import {spellOut} from './text.js';

export class RedisSubscriberRegistry implements SubscriberRegistry {
	readonly #link: WorkerLink;
	readonly #guard: BullmqGuard;
	readonly #ownQueue: string;
	readonly #connectTimeout: number;

	constructor(link: WorkerLink, guard: BullmqGuard, {queue, connectTimeout}: LinkOptions) {
		this.#link = link;
		this.#guard = guard;
		this.#ownQueue = queue;
		this.#connectTimeout = connectTimeout;
	}

	async registerAtStart(queue: string, subscribers: readonly LocalSubscriber[]): Promise<void> {
		const {commands, untilRetired} = this.#link;
		const send = this.#guard.before(() => this.#send(queue, subscribers));
		await withinStart(commands, untilRetired, this.#connectTimeout, persistence => commands.persist(send, persistence));
	}

	async register(queue: string, subscribers: readonly LocalSubscriber[]): Promise<boolean> {
		return (await this.#link.persist(() => this.#send(queue, subscribers), this.#link.whileTaking)) !== undefined;
	}

	async lookUp(queue: string, names: readonly string[]): Promise<Registration[] | undefined> {
		const link = this.#link;
		const fields = names.map(name => subscriptionField(this.#ownQueue, name));
		const found = await link.persist(
			() => link.scriptAt<string[]>(link.baseOf(queue), 'registrations', [], fields),
			link.whileTaking,
		);
		return found?.map(text => (text === 'ended' || text === 'unknown' ? text : readEventList(text)));
	}

	#send(queue: string, subscribers: readonly LocalSubscriber[]): Promise<null> {
		const pairs = subscribers.flatMap(({name, events}) => [
			subscriptionField(this.#ownQueue, name),
			JSON.stringify(events.map(spellOut)),
		]);
		return this.#link.scriptAt(this.#link.baseOf(queue), 'subscribe', [], [generateId(), ...pairs]);
	}
}
