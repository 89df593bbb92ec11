import assert from 'node:assert/strict';
import {fork} from 'node:child_process';
import {once} from 'node:events';
import {median, printTable, verdict} from '../harness.js';

const rounds = 3;
const turns = 21;

const rows = [
	['`emit`, sync handlers calling `next()`', 'chainbus emit', 'node:events', 1],
	['`emit` to sync listeners', 'chainbus listeners', 'eventemitter3', 1.5],
	['`emitAsync`, sync handlers, `return next()`', 'chainbus return next', 'koa-compose, sync', 1],
	['`emitAsync`, async handlers, `await next()`', 'chainbus await next', 'koa-compose, async', 1.5],
	['`emitAsync`, async handlers, bare `next()`', 'chainbus bare next', 'tapable AsyncSeriesHook', 1.3],
	['the same', 'chainbus bare next', 'hookable', 0.33],
	['the same', 'chainbus bare next', 'emittery emitSerial', 0.33],
	['five async steps with `retry: 3`, unlimited', 'chainbus steps', 'a bare await loop', 2],
	['the same at concurrency 16', 'chainbus queued steps', 'p-queue with cockatiel', 1],
	['200 names, ANY_EVENT, a namespace, hooks', 'chainbus application', 'Map and koa-compose', 1],
];

async function host(name) {
	const child = fork(new URL('measure.js', import.meta.url), [name]);
	const crashed = once(child, 'exit').then(([code]) => {
		assert.equal(code, 0, `${name} failed`);
	});

	const answer = async () => (await Promise.race([once(child, 'message'), crashed]))[0];
	await answer();
	return {
		sample(milliseconds) {
			child.send(milliseconds);
			return answer();
		},
		close: () => child.disconnect(),
	};
}

/** The two take short turns and each pair of turns gives a ratio, so a slow spell of the machine falls on both alike. */
async function compare(ourName, peerName) {
	const pairs = [];
	for (let round = 0; round < rounds; round++) {
		const [ours, peer] = [await host(ourName), await host(peerName)];
		await ours.sample(400);
		await peer.sample(400);
		for (let turn = 0; turn < turns; turn++) {
			pairs.push([await ours.sample(20), await peer.sample(20)]);
		}

		ours.close();
		peer.close();
	}

	return {ours: median(pairs.map(([ours]) => ours)), peer: median(pairs.map(([, peer]) => peer)), ratio: median(pairs.map(([ours, peer]) => ours / peer))};
}

export default async function speed() {
	const table = [];
	for (const [work, ourName, peerName, aim] of rows.filter(row => row[1].includes(process.env.ROW ?? ''))) {
		const {ours, peer, ratio} = await compare(ourName, peerName);
		table.push({Work: work, Peer: peerName, 'Ours, ns': ours.toFixed(0), 'Peer, ns': peer.toFixed(0), 'Ours / peer': ratio.toFixed(2), Aim: `${aim.toFixed(2)} ${verdict(ratio <= aim)}`});
	}

	printTable('Speed: time for one operation through five functions', table);
}
