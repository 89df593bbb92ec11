import {Scope} from '../../common/cancellation.js';

export type PacketListener = {
	hear(packet: string): void;
	/** It hears again after an outage, or has fallen so far behind that packets are gone. */
	missed(reason: string): void;
};

/** Carries packets of text to all who listen at that moment, in the order that they were stored. */
export type ChannelStore = {
	/** Keeps trying until the scope is aborted. After a lost answer the packet may come twice. */
	publish(channel: string, packet: string, scope: Scope): Promise<void>;
	/**
	Resolves when it hears all that is published from then on, and listens until `lifetime` is aborted.

	@param opening Gives up on the first listening.
	*/
	subscribe(channel: string, listener: PacketListener, opening: Scope, lifetime: Scope): Promise<void>;
};
