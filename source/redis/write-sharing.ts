import type {Cluster, Redis} from 'ioredis';
import type {Client} from './address.js';

/** More would save little, and keep Redis idle while they are put together. */
const commandsPerWrite = 16;

/** The sockets that a client has at the moment. */
export function socketsOf(client: Client): Array<Redis['stream']> {
	const nodes: Array<Partial<Redis>> = client.isCluster ? (client as Cluster).nodes() : [client as Redis];
	return nodes.flatMap(({stream}) => stream ?? []);
}

/** Makes the commands of one tick, BullMQ's included, share a round trip (benchmark: one-step Work). */
export function shareWrites(client: Client): void {
	const send = client.sendCommand.bind(client) as (...parameters: unknown[]) => unknown;
	let corked: Array<Redis['stream']> = [];
	let count = 0;

	const flush = (): void => {
		count = 0;
		for (const socket of corked.splice(0)) {
			socket.uncork();
		}
	};

	client.sendCommand = (...parameters: unknown[]) => {
		if (count++ === 0) {
			corked = socketsOf(client);
			for (const socket of corked) {
				socket.cork();
			}

			// From a microtask, which is where commands are sent, this runs once all of them have.
			process.nextTick(flush);
		}

		const reply = send(...parameters);
		if (count === commandsPerWrite) {
			flush();
		}

		return reply;
	};
}
