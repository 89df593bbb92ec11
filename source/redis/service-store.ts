import type {Scope} from '../common/cancellation.js';
import {generateId} from '../common/ids.js';
import type {RemoteSubscription, ServiceStore} from '../queue/store/services.js';
import type {ProducerLink} from './producer-link.js';
import {RemoteSubscriptions, subscriptionField} from './remote-subscriptions.js';

export class RedisServiceStore implements ServiceStore {
	readonly #link: ProducerLink;
	readonly known = new RemoteSubscriptions();

	constructor(link: ProducerLink) {
		this.#link = link;
	}

	async remoteSubscriptions(scope: Scope): Promise<readonly RemoteSubscription[]> {
		this.known.update(
			await this.#link.read(scope, () =>
				this.#link.script<string[] | null>('remoteSubscriptions', [], this.known.version),
			),
		);
		return this.known.all;
	}

	async unsubscribe(queue: string, name: string, scope: Scope): Promise<boolean> {
		const version = generateId();
		return (
			(await this.#link.persist(scope, () =>
				this.#link.script('unsubscribe', [], subscriptionField(queue, name), version),
			)) === 1
		);
	}
}
