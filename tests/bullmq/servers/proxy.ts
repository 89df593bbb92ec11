import {once} from 'node:events';
import {connect, createServer} from 'node:net';
import {host} from './redis.js';

/** The first command in the buffer and its length in bytes, or nothing while it is incomplete. */
function readCommand(buffer) {
	let offset = 0;
	const readCount = () => {
		const end = buffer.indexOf('\r\n', offset);
		const count = end === -1 ? undefined : Number(buffer.toString('latin1', offset + 1, end));
		offset = end + 2;
		return count;
	};

	const count = readCount();
	if (count === undefined) {
		return;
	}

	const words = [];
	while (words.length < count) {
		const size = readCount();
		if (size === undefined || offset + size + 2 > buffer.length) {
			return;
		}

		words.push(buffer.toString('utf8', offset, offset + size));
		offset += size + 2;
	}

	return {words: [words[0].toLowerCase(), ...words.slice(1)], length: offset};
}

/** A TCP proxy in front of a Redis, which loses replies and connections on demand. */
export async function startProxy(target) {
	const links = new Set();
	const traps = [];
	let isSilent = false;

	function takeTrap(words) {
		const index = traps.findIndex(({test}) => (typeof test === 'function' ? test(words) : test.test(words.join(' '))));
		return index === -1 ? undefined : traps.splice(index, 1)[0];
	}

	function accept(client) {
		const redis = connect({host, port: target.port, noDelay: true});
		let unread = Buffer.alloc(0);
		let isInTransaction = false;
		let caught;
		const link = {
			sockets: [client, redis],
			cut() {
				links.delete(link);
				client.destroy();
				redis.destroy();
			},
		};

		client.on('data', chunk => {
			unread = Buffer.concat([unread, chunk]);
			redis.cork();
			for (let command; !redis.writableEnded && (command = readCommand(unread));) {
				const {words, length} = command;
				redis.write(unread.subarray(0, length));
				unread = unread.subarray(length);
				isInTransaction = words[0] === 'multi' || (isInTransaction && words[0] !== 'exec' && words[0] !== 'discard');
				const trap = caught ? undefined : takeTrap(words);
				caught ??= trap && {trap, words};
				if (caught && !isInTransaction) {
					// Redis hangs up only when it has run all that came before.
					redis.end();
				}
			}

			redis.uncork();
		});
		redis.on('data', chunk => caught || client.write(chunk));
		client.on('error', () => {}).on('close', () => redis.end());
		redis
			.on('error', () => {})
			.on('close', () => {
				links.delete(link);
				client.destroySoon();
				caught?.trap.resolve(caught.words);
			});
		links.add(link);
		if (isSilent) {
			client.pause();
			redis.pause();
		}
	}

	const server = createServer({noDelay: true}, accept).listen(0, host);
	await once(server, 'listening');
	const {port} = server.address();
	const sockets = () => [...links].flatMap(link => link.sockets);

	const proxy = {
		port,
		connection: {host, port},
		get connections() {
			return links.size;
		},
		/**
		The next command that passes the test reaches Redis, with the rest of its transaction, and its connection is cut
		in place of a reply. Resolves to the command's words once that has happened.

		@param test A RegExp for the words joined by spaces, or a function of the words. The first is in lower case.
		*/
		dropReply: test =>
			new Promise<string[]>(resolve => {
				traps.push({test, resolve});
			}),
		/** Cuts every connection, and gives their number. New ones are accepted. */
		cut() {
			const {size} = links;
			for (const link of links) {
				link.cut();
			}

			return size;
		},
		/** Connections stay open and new ones are accepted, but no byte passes until `resume`. */
		silence() {
			isSilent = true;
			for (const socket of sockets()) {
				socket.pause();
			}
		},
		resume() {
			isSilent = false;
			for (const socket of sockets()) {
				socket.resume();
			}
		},
		/** New connections go to another Redis, as when a host name is moved. */
		pointAt(next) {
			target = next;
		},
		async dispose() {
			const closed = new Promise(resolve => server.close(resolve));
			proxy.cut();
			await closed;
		},
	};

	return proxy;
}
