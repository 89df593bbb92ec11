import assert from 'node:assert/strict';
import {spawn, spawnSync} from 'node:child_process';
import {createInterface} from 'node:readline';
import {fileURLToPath} from 'node:url';
import {median, printTable, verdict} from '../harness.js';

const rounds = 5;
const turns = 15;

const rows = [
	['`emit`, sync handlers calling `next()`', 'chainbus emit', 'the baseline', 1.15],
	['`emit` to sync listeners', 'chainbus listeners', 'eventemitter3', 1.3],
	['`emitAsync`, sync handlers, `return next()`', 'chainbus return next', 'koa-compose, sync', 1],
	['`emitAsync`, async handlers, `await next()`', 'chainbus await next', 'koa-compose, async', 1.6],
	['the same', 'chainbus await next', 'Hono', 0.8],
	['200 names, ANY_EVENT, a namespace, hooks', 'chainbus application', 'Map and koa-compose', 1.3],
	['five async steps with `retry: 3`', 'chainbus steps', 'a bare await loop', 2],
	['the same at concurrency 16', 'chainbus queued steps', 'p-queue with cockatiel', 0.7],
	['Work and three subscribers', 'chainbus subscribers', 'emittery, p-queue and cockatiel', 1],
	['a whole order', 'chainbus order', 'koa-compose, p-queue, cockatiel and emittery', 0.5],
	['adding and removing five listeners', 'chainbus churn', 'emittery', 1],
	['sync handlers, with the fast path and without', 'chainbus emit', 'chainbus/core emit', 0.9],
	['sync listeners, with the fast path and without', 'chainbus listeners', 'chainbus/core listeners', 0.9],
];

// Cores of a shared machine are not equally fast at any one moment, so where possible all contenders get the same.
const pinning = spawnSync('taskset', ['-c', '0', 'true']).status === 0 ? ['taskset', '-c', '0'] : [];

function host(name) {
	const [command, ...parameters] = [
		...pinning,
		process.execPath,
		fileURLToPath(new URL('measure.js', import.meta.url)),
		name,
	];
	const child = spawn(command, parameters, {stdio: ['pipe', 'pipe', 'inherit']});
	const answers = createInterface(child.stdout)[Symbol.asyncIterator]();
	return {
		async sample(milliseconds) {
			child.stdin.write(`${milliseconds}\n`);
			const {value, done} = await answers.next();
			assert.ok(!done, `${name} failed`);
			return Number(value);
		},
		close: () => child.stdin.end(),
	};
}

/** The two take short turns and each pair of turns gives a ratio, so a slow spell of the machine falls on both alike. */
async function compare(ourName, peerName) {
	const pairs = [];
	for (let round = 0; round < rounds; round++) {
		const [ours, peer] = [host(ourName), host(peerName)];
		await ours.sample(600);
		await peer.sample(600);
		for (let turn = 0; turn < turns; turn++) {
			pairs.push([await ours.sample(20), await peer.sample(20)]);
		}

		ours.close();
		peer.close();
	}

	return {
		ours: median(pairs.map(([ours]) => ours)),
		peer: median(pairs.map(([, peer]) => peer)),
		ratio: median(pairs.map(([ours, peer]) => ours / peer)),
	};
}

export default async function speed() {
	const table = [];
	for (const [work, ourName, peerName, aim] of rows) {
		const {ours, peer, ratio} = await compare(ourName, peerName);
		table.push({
			Work: work,
			Peer: peerName,
			'Ours, ns': ours.toFixed(0),
			'Peer, ns': peer.toFixed(0),
			'Ours / peer': ratio.toFixed(2),
			Aim: `${aim.toFixed(2)} ${verdict(ratio <= aim)}`,
		});
	}

	printTable('Speed: time for one operation through five functions', table);
}
