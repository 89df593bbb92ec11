import assert from 'node:assert/strict';
import {flush} from '../../helpers/index.js';
import {variants, World} from './world.js';

/** The default grace. Programs end long before it, and before any timeout that is `farOff`. */
const tooLate = 30_000;

export async function runOut(clock) {
	await flush();
	while (clock.countTimers() > 0) {
		clock.next();
		await flush();
	}
}

/** Plays a program until no timer is left, and checks the invariants. */
export async function play(clock, program, variant) {
	clock.reset();
	const world = new World(program, variants[variant]);
	const {ledger} = world;
	const onUnhandled = reason => ledger.expect(false, `unhandled rejection: ${reason}`);
	process.on('unhandledRejection', onUnhandled);
	world.start();
	await runOut(clock);
	world.drain({bus: 0});
	world.drain({bus: 1});
	await flush();
	process.off('unhandledRejection', onUnhandled);

	try {
		ledger.check();
		assert.ok(clock.now < tooLate, 'nothing waits for a timeout or a grace that it has no need of');
	} catch (error) {
		throw new Error(`Run ${variant}: ${error.message}\n${ledger.lines.join('\n')}`, {cause: error});
	}

	return world;
}

/** Plays a program in every variant, which all have to do the same. Returns what they did. */
export async function playAll(clock, program) {
	let expected;
	for (const variant of Object.keys(variants)) {
		const {
			ledger: {lines: trace},
		} = await play(clock, program, variant);
		expected ??= trace;
		const at = [...trace, 'the end'].findIndex((line, index) => line !== (expected[index] ?? 'the end'));
		if (at !== -1) {
			throw new Error(
				`Run ${variant}, it differs:\n${trace.slice(0, at).join('\n')}\n- ${expected.slice(at, at + 3).join('\n- ')}\n+ ${trace.slice(at, at + 3).join('\n+ ')}`,
			);
		}
	}

	return expected;
}
