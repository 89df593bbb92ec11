import {Buffer} from 'node:buffer';
import type {IncomingMessage} from 'node:http';

export const maxBodyBytes = 64 * 1024;

export type Chunks = AsyncIterable<Uint8Array> | Iterable<Uint8Array>;

/** Reads nothing until it is asked. What is left unread is dropped, so that the connection can still carry the answer. */
export async function* chunksOf(request: IncomingMessage): AsyncGenerator<Uint8Array> {
	try {
		yield* request.iterator({destroyOnReturn: false}) as AsyncIterable<Uint8Array>;
	} finally {
		request.resume();
	}
}

/** Gives nothing for a body that is too large, and stops reading it at the limit. */
export async function readBody(chunks: Chunks): Promise<string | undefined> {
	const read: Uint8Array[] = [];
	let size = 0;
	for await (const chunk of chunks) {
		size += chunk.byteLength;
		if (size > maxBodyBytes) {
			return undefined;
		}

		read.push(chunk);
	}

	return Buffer.concat(read).toString();
}
