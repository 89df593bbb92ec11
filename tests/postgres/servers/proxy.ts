import {once} from 'node:events';
import {connect, createServer} from 'node:net';
import {host} from '../../bullmq/servers/redis.js';

/** A TCP proxy in front of a PostgreSQL, which loses answers and connections on demand. */
export async function startProxy(target) {
	const links = new Set<{isDead: boolean; cut(): void}>();
	const traps = [];
	let isSilent = false;
	let losesAnswerTo;

	function accept(client) {
		const server = connect({host, port: target.port, noDelay: true});
		let trap;
		const statements = [];
		const link = {
			isDead: isSilent,
			cut() {
				links.delete(link);
				client.destroy();
				server.destroy();
			},
		};
		links.add(link);
		client.on('data', chunk => {
			if (!link.isDead) {
				const index = trap ? -1 : traps.findIndex(({pattern}) => pattern.test(chunk.toString()));
				trap ??= index === -1 ? undefined : traps.splice(index, 1)[0];
				const [, text] = /^(?:P.{4}\0|Q.{4})([^\0]*)/s.exec(chunk.toString('latin1')) ?? [];
				if (text !== undefined && statements.push(text) && losesAnswerTo?.(statements)) {
					trap ??= {resolve() {}};
				}

				server.write(chunk);
			}
		});
		server.on('data', chunk => {
			if (trap === undefined) {
				return link.isDead || client.write(chunk);
			}

			// ReadyForQuery ends an answer.
			if (chunk.at(-6) === 'Z'.codePointAt(0)) {
				link.cut();
				trap.resolve();
			}
		});
		client.on('error', () => {}).on('close', link.cut);
		server.on('error', () => {}).on('close', () => link.isDead || client.destroySoon());
	}

	const listener = createServer({noDelay: true}, accept).listen(0, host);
	await once(listener, 'listening');
	const {port} = listener.address();
	const proxy = {
		port,
		url: `postgres://postgres@${host}:${port}/postgres`,
		get connections() {
			return links.size;
		},
		/** The next statement whose text or values match is run, and its connection is cut in place of an answer. */
		dropAnswer: pattern =>
			new Promise<void>(resolve => {
				traps.push({pattern, resolve});
			}),
		/** The same for every statement that passes the test, which gets the texts of its connection's, with it as the last. */
		dropAnswersWhere(test) {
			losesAnswerTo = test;
		},
		/** Cuts every connection. New ones are accepted. */
		cut() {
			for (const link of links) {
				link.cut();
			}
		},
		/** No byte ever passes again on the connections that are open, or that are opened before `resume`. None is closed. */
		silence() {
			isSilent = true;
			for (const link of links) {
				link.isDead = true;
			}
		},
		resume() {
			isSilent = false;
		},
		/** New connections go to another server, as when a host name is moved. */
		pointAt(next) {
			target = next;
		},
		async dispose() {
			const closed = new Promise(resolve => listener.close(resolve));
			proxy.cut();
			await closed;
		},
	};

	return proxy;
}
