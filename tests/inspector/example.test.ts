import {spawn} from 'node:child_process';
import {once} from 'node:events';
import {setTimeout as pause} from 'node:timers/promises';
import test from 'ava';

test('the example shows the shop with orders flowing, and ends at Ctrl+C', async t => {
	const child = spawn(process.execPath, ['--import=tsx', 'examples/inspector/main.ts'], {
		stdio: ['ignore', 'pipe', 'inherit'],
	});
	t.teardown(() => child.kill('SIGKILL'));
	const url = new URL(/http:\S+/.exec(await once(child.stdout, 'data'))[0]);
	t.regex(await (await fetch(url)).text(), /<title>chainbus inspector/);

	let rows = [];
	while (rows.length === 0) {
		await pause(100);
		({rows} = await (await fetch(new URL(`runs${url.search}&status=failed&event=order:placed`, url))).json());
	}

	t.is(rows.at(-1).note, 'NoRetryError: the backup service declined the card');
	child.kill('SIGINT');
	t.deepEqual(await once(child, 'exit'), [0, null]);
});
