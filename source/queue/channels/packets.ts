import {isObject} from '../../common/arguments.js';
import {readSafely} from '../../common/read-safely.js';

// What travels on a channel. During a deploy it passes between releases, so a reader ignores what it does not know.

/** A letter whose data has been encoded. */
export type SealedLetter = readonly [id: string, way: readonly string[], event: string, data: string];

/** The letters that one sender had ready at one time. */
export type Packet = {
	readonly format: 1;
	readonly sender: string;
	/** Counts the sender's packets, by which a listener knows a repeat and a loss. */
	readonly number: number;
	/** There if the sender has dropped letters before these. */
	readonly afterLoss?: true | undefined;
	readonly letters: readonly SealedLetter[];
};

/** Gives nothing for what is not ours, as anybody may publish anything. */
export function readPacket(text: string): Packet | undefined {
	const packet: unknown = readSafely(() => JSON.parse(text) as unknown, undefined);
	const isOurs =
		isObject(packet)
		&& packet.format === 1
		&& typeof packet.number === 'number'
		&& Array.isArray(packet.letters)
		&& packet.letters.every(Array.isArray);
	return isOurs ? (packet as Packet) : undefined;
}
