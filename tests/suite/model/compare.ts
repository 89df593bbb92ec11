import {setTimeout as pause} from 'node:timers/promises';
import {hidden, Player} from './player.js';
import {smallerThan} from './programs.js';

/** Makes the calls of a program, and then those that end all its Work. Stops if `afterEach` gives something, and gives that. */
async function makeCalls(player, program, afterEach) {
	function* calls() {
		for (const operation of program.operations) {
			yield* player.callsFor(operation);
		}

		for (let call; (call = player.closingCall());) {
			yield {...call, isClosing: true};
		}
	}

	for (const call of calls()) {
		if (call.isClosing || player.isAllowed(call)) {
			await player.make(call);
			const finding = await afterEach();
			if (finding) {
				return finding;
			}
		}
	}
}

/** What is seen in process after each call, and at the end. */
async function playInProcess(start, program) {
	const player = await Player.start(start, program);
	try {
		const afterCalls = [];
		await makeCalls(player, program, async () => {
			await player.runOut();
			afterCalls.push(player.seen());
		});
		return {afterCalls, atEnd: await player.seenAtEnd()};
	} finally {
		await player.site.close();
	}
}

/** The subjects that differ. Where the store has only seen less so far, it `mayCatchUp`. */
function differencesOf(expected, actual) {
	return [...new Set([...expected.keys(), ...actual.keys()])].flatMap(subject => {
		const inProcess = expected.get(subject) ?? [];
		const onStore = actual.get(subject) ?? [];
		if (inProcess === hidden || onStore === hidden) {
			return [];
		}

		const mayCatchUp = onStore.every((line, index) => line === inProcess[index]);
		const text = `${subject}\n    in process: ${inProcess.join('; ')}\n    on the store: ${onStore.join('; ')}`;
		return mayCatchUp && onStore.length === inProcess.length ? [] : [{mayCatchUp, text}];
	});
}

const inWords = differences => differences.map(({text}) => text).join('\n  ');

/**
Waits until the store has shown all that was seen in process, and its jobs are at rest. So a slow machine makes a play
take longer, and changes nothing in it. Gives what differs, if it cannot come right or has not after `patience` seconds.
*/
async function catchUp(player, expected, patience) {
	const deadline = process.uptime() + patience;
	for (;;) {
		const isLastLook = process.uptime() > deadline;
		const differences = differencesOf(expected, player.seen());
		const finding = differences.length > 0 ? inWords(differences) : await player.jobOnItsWay();
		if (!finding || isLastLook || differences.some(({mayCatchUp}) => !mayCatchUp)) {
			return finding;
		}

		await pause(2);
	}
}

/** Plays a program in process and on a store. Gives the `lines` that were seen, and a `report` if the two differ. */
export async function compare({start, startInProcess}, program, patience) {
	const {afterCalls, atEnd} = await playInProcess(startInProcess, program);
	const player = await Player.start(start, program);
	try {
		const finding =
			(await makeCalls(player, program, () => catchUp(player, afterCalls[player.calls.length - 1], patience)))
			?? inWords(differencesOf(atEnd, await player.seenAtEnd()));
		const work = JSON.stringify({...program, operations: undefined});
		return {
			lines: [...atEnd].flatMap(([subject, lines]) => lines.map(line => `${subject}: ${line}`)),
			report:
				finding
				&& `With the Work\n  ${work}\nand after the calls\n  ${player.calls.join('\n  ')}\nthis differs:\n  ${finding}`,
		};
	} finally {
		await player.site.close();
	}
}

/** Takes parts out of a program for as long as it still differs, for a minute at most. Gives the shortest report. */
export async function shrink(starters, program, report) {
	const deadline = process.uptime() + 60;
	let smallest = program;
	let tried = 0;
	let hasShrunk = false;
	while (process.uptime() < deadline) {
		const candidate = [...smallerThan(smallest)][tried];
		if (candidate === undefined) {
			if (!hasShrunk) {
				break;
			}

			tried = 0;
			hasShrunk = false;
		} else if ((await compare(starters, candidate, 0.5)).report) {
			smallest = candidate;
			hasShrunk = true;
		} else {
			tried++;
		}
	}

	// With so little patience a busy machine can pass for a difference.
	return (await compare(starters, smallest, 5)).report || report;
}
